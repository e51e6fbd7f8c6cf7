"""Short vectors of doubles for compiled kernels.

They are LLVM's own vector types, which it maps onto whatever registers the processor has, so the
kernels are portable. Nothing here checks bounds. numba's cache does not notice edits to this file:
after one, delete the ``__pycache__`` beside it.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

DOUBLE, INDEX, BITS = ir.DoubleType(), ir.IntType(32), ir.IntType(64)


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


register_model(Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(DOUBLE, kind.width))
)


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _widen(builder: Any, value: Any, width: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(ir.VectorType(DOUBLE, 1)(None), value, INDEX(0))
    return _shuffle(builder, single, single, [0] * width)


def _operands(builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_widen(builder, value, signature.return_type.width) for value in values]


def _address(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    offset = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(DOUBLE, width).as_pointer())


def _holds_doubles(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


@_primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``array.flat[offset : offset + width]``, for a constant width."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, width.literal_value)
        return builder.load(address, align=8)

    if _holds_doubles(array):
        return Vector(width.literal_value)(array, offset, width), emit
    return None


@_primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``array.flat[offset : offset + width] = vector``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector.width), 8)

    return (types.void(array, offset, vector), emit) if _holds_doubles(array) else None


@_primitive
def full(_: Any, width: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(builder, values[1], width.literal_value)

    return Vector(width.literal_value)(width, types.float64), emit


@_primitive
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """``np.where(left < right, then, otherwise)``; all but ``left`` may be floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, x, y = _operands(builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), x, y)

    return left(left, right, then, otherwise), emit


@_primitive
def count_sign_change(_: Any, count: Any, before: Any, after: Any) -> Any:
    """Add one where the sign bits differ, so that a zero counts on exactly one side."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.VectorType(BITS, count.width)
        differing = builder.xor(builder.bitcast(values[1], bits), builder.bitcast(values[2], bits))
        more = builder.fadd(values[0], _widen(builder, DOUBLE(1.0), count.width))
        return builder.select(builder.icmp_signed("<", differing, bits(None)), more, values[0])

    return count(count, before, after), emit


@_primitive
def join(_: Any, first: Any, second: Any) -> Any:
    """Two vectors end to end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], range(2 * first.width))

    return Vector(2 * first.width)(first, second), emit


def _rearrangement(lanes_of: Callable[[int], Sequence[int]]) -> Callable[..., Any]:
    def rearrange(_: Any, vector: Any) -> Any:
        lanes = lanes_of(vector.width)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _shuffle(builder, values[0], values[0], lanes)

        return Vector(len(lanes))(vector), emit

    return _primitive(rearrange)


#: ``vector[::2]``
evens = _rearrangement(lambda width: range(0, width, 2))
#: ``np.repeat(vector[1::2], 2)``
odds_twice = _rearrangement(lambda width: [lane | 1 for lane in range(width)])
#: ``np.tile(vector, 4)``
four_times = _rearrangement(lambda width: [*range(width)] * 4)
#: ``np.repeat(vector, 2)``
twice = _rearrangement(lambda width: [lane // 2 for lane in range(2 * width)])


@_primitive
def pair_sums(_: Any, vector: Any) -> Any:
    """The sum of the even lanes and the sum of the odd ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, half = values[0], vector.width // 2
        while half > 1:
            low = _shuffle(builder, total, total, range(half))
            total = builder.fadd(low, _shuffle(builder, total, total, range(half, 2 * half)))
            half //= 2
        return total

    return Vector(2)(vector), emit


def _elementwise(name: str) -> Callable[..., Any]:
    def apply(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(values[0].type, [values[0].type])
            symbol = f"llvm.{name}.v{vector.width}f64"
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, symbol), values
            )

        return vector(vector), emit

    return _primitive(apply)


absolute = _elementwise("fabs")
sqrt = _elementwise("sqrt")


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and right in (left, types.float64):
            return left
        return right if isinstance(right, Vector) and left == types.float64 else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    for kinds in (Vector, Vector), (Vector, types.float64), (types.float64, Vector):
        lower_builtin(operation, *kinds)(emit)


for _name in "add", "sub", "mul":
    _define_arithmetic(getattr(operator, _name), f"f{_name}")
    _define_arithmetic(getattr(operator, f"i{_name}"), f"f{_name}")
_define_arithmetic(operator.truediv, "fdiv")
