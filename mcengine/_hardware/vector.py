"""The type of a short vector of floats, its arithmetic, and helpers that emit code for it.

It is LLVM's own vector type, which LLVM maps onto whatever registers the processor has, so the
kernels are portable.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

INDEX, BITS = ir.IntType(32), ir.IntType(64)


class Vector(types.Type):
    def __init__(self, width: int, element: Any = types.float64) -> None:
        self.width, self.element = width, element
        super().__init__(name=f"Vector{width}{element}")

    @property
    def lowered(self) -> Any:
        single = self.element == types.float32
        return ir.VectorType(ir.FloatType() if single else ir.DoubleType(), self.width)


register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.lowered))


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def repeated(builder: Any, value: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, 1)(None), value, INDEX(0))
    return shuffle(builder, single, single, [0] * width)


def end_to_end(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        halves = zip(parts[::2], parts[1::2], strict=True)
        parts = [shuffle(builder, low, high, range(2 * low.type.count)) for low, high in halves]
    return parts[0]


def widen(builder: Any, value: Any, kind: Vector) -> Any:
    """A vector as it is; a number in every lane, in the vector's precision."""
    if isinstance(value.type, ir.VectorType):
        return value
    element = kind.lowered.element
    if value.type != element:
        value = (builder.fpext if kind.element == types.float64 else builder.fptrunc)(
            value, element
        )
    return repeated(builder, value, kind.width)


def series(builder: Any, kind: Vector, x: Any, coefficients: Sequence[float]) -> Any:
    """A power series by Estrin's scheme, whose chain of operations is shorter than Horner's."""
    terms = [kind.lowered([coefficient] * kind.width) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [
            builder.fadd(low, builder.fmul(high, x, flags=["contract"]), flags=["contract"])
            for low, high in zip(terms[::2], terms[1::2], strict=False)
        ]
        terms, x = pairs + terms[2 * len(pairs) :], builder.fmul(x, x)
    return terms[0]


def operands(builder: Any, signature: Any, values: Any) -> list[Any]:
    return [widen(builder, value, signature.return_type) for value in values]


def entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


def address_of(context: Any, builder: Any, signature: Any, values: Any, lowered: Any) -> Any:
    return builder.bitcast(entry(context, builder, signature, values), lowered.as_pointer())


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and (right == left or isinstance(right, types.Float)):
            return left
        return right if isinstance(right, Vector) and isinstance(left, types.Float) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = operands(builder, signature, values)
        return getattr(builder, instruction)(*both, flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    for kinds in (Vector, Vector), (Vector, types.Float), (types.Float, Vector):
        lower_builtin(operation, *kinds)(emit)


for _name in "add", "sub", "mul":
    _define_arithmetic(getattr(operator, _name), f"f{_name}")
    _define_arithmetic(getattr(operator, f"i{_name}"), f"f{_name}")
_define_arithmetic(operator.truediv, "fdiv")
