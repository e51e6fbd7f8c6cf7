"""Operations on short vectors of floats, for compiled kernels. Nothing here checks bounds."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types

from mcengine._hardware.processor import REGISTER_BYTES
from mcengine._hardware.vector import (
    BITS,
    INDEX,
    Vector,
    address_of,
    operands,
    primitive,
    shuffle,
    widen,
)
from mcengine._numba_internals import get_or_insert_function


def _call(builder: Any, name: str, kind: Vector, values: Any) -> Any:
    """One of LLVM's own functions, from vectors of one kind to another of that kind."""
    signature = ir.FunctionType(kind.lowered, [kind.lowered] * len(values))
    symbol = f"llvm.{name}.v{kind.width}f{kind.element.bitwidth}"
    return builder.call(get_or_insert_function(builder.module, signature, symbol), values)


def _align_frame(builder: Any) -> None:
    builder.function.attributes.alignstack = REGISTER_BYTES
    builder.function.attributes.add("nounwind")  # llvmlite writes no alignment on its own.


@primitive
def align_spills(_: Any) -> Any:
    """Keep registers that spill from straddling cache lines, which LLVM leaves to chance.

    A function that loads a vector does so anyway. One into which such code is inlined must ask.
    """
    return types.void(), lambda _, builder, *__: _align_frame(builder)


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _align_frame(builder)
    address = address_of(context, builder, signature, values, signature.return_type.lowered)
    return builder.load(address, align=4)


@primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``array.flat[offset : offset + width]``, for a constant width."""
    kind = Vector(width.literal_value, array.dtype)
    return (kind(array, offset, width), _emit_load) if array.layout == "C" else None


@primitive
def load_bytes(_: Any, array: Any, offset: Any, size: Any) -> Any:
    """As ``load``, but of a constant size in bytes, whatever the precision."""
    kind = Vector(8 * size.literal_value // array.dtype.bitwidth, array.dtype)
    return (kind(array, offset, size), _emit_load) if array.layout == "C" else None


@primitive
def load_register(_: Any, array: Any, offset: Any) -> Any:
    """As ``load``, but of as many entries as fill a register."""
    kind = Vector(8 * REGISTER_BYTES // array.dtype.bitwidth, array.dtype)
    return (kind(array, offset), _emit_load) if array.layout == "C" else None


@primitive
def length(_: Any, vector: Any) -> Any:
    return types.intp(vector), lambda context, *_: context.get_constant(types.intp, vector.width)


@primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``array.flat[offset : offset + width] = vector``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address_of(context, builder, signature, values, vector.lowered), 4)

    fits = array.dtype == vector.element and array.layout == "C"
    return (types.void(array, offset, vector), emit) if fits else None


def _emit_fill(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return widen(builder, values[1], signature.return_type)


@primitive
def full(_: Any, width: Any, value: Any) -> Any:
    """One number in every lane, in double precision."""
    return Vector(width.literal_value)(width, types.float64), _emit_fill


@primitive
def full_like(_: Any, vector: Any, value: Any) -> Any:
    return vector(vector, vector.element), _emit_fill


@primitive
def where_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """``np.where(left < right, then, otherwise)``; all but ``left`` may be floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, x, y = operands(builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", a, b), x, y)

    return left(left, right, then, otherwise), emit


@primitive
def multiply_add(_: Any, left: Any, right: Any, rest: Any) -> Any:
    """``left * right + rest``, where it matters which product is fused. ``left`` may be a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", rest, operands(builder, signature, values))

    return rest(left, right, rest), emit


@primitive
def lane_numbers(_: Any, vector: Any) -> Any:
    """``np.arange(len(vector))``, in the vector's precision."""
    numbers = ir.Constant(vector.lowered, [float(lane) for lane in range(vector.width)])
    return vector(vector), lambda *_: numbers


@primitive
def transpose(_: Any, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any) -> Any:
    """Copy 8 rows of 8, ``step`` apart, as the columns of rows that are ``stride`` apart.

    The precision may fall on the way.
    """
    given, wanted = Vector(8, source.dtype), Vector(8, target.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def rows(first: int, kind: Vector) -> list[Any]:
            array, offset, apart = values[first : first + 3]
            data = context.make_array(signature.args[first])(context, builder, array).data
            starts = (builder.add(offset, builder.mul(apart, BITS(i))) for i in range(8))
            pointer = kind.lowered.as_pointer()
            return [builder.bitcast(builder.gep(data, [start]), pointer) for start in starts]

        block = [builder.load(address, align=4) for address in rows(0, given)]
        if given != wanted:
            block = [builder.fptrunc(row, wanted.lowered) for row in block]
        halves = [[half + lane // 2 + 8 * (lane % 2) for lane in range(8)] for half in (0, 4)]
        for _ in range(3):
            block = [shuffle(builder, block[i], block[i + 4], h) for i in range(4) for h in halves]
        for row, address in zip(block, rows(3, wanted), strict=True):
            builder.store(row, address, 4)

    whole, fits = types.int64, source.layout == target.layout == "C"
    return (types.void(source, whole, whole, target, whole, whole), emit) if fits else None


@primitive
def join(_: Any, first: Any, second: Any) -> Any:
    """Two vectors end to end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return shuffle(builder, values[0], values[1], range(2 * first.width))

    return Vector(2 * first.width, first.element)(first, second), emit


@primitive
def pair(_: Any, first: Any, second: Any) -> Any:
    """Two numbers as a vector, in double precision."""
    kind = Vector(2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(widen(builder, values[0], kind), values[1], INDEX(1))

    return kind(types.float64, types.float64), emit


@primitive
def stored_as(_: Any, vector: Any, array: Any) -> Any:
    """A vector of doubles in the precision of an array."""
    kind = Vector(vector.width, array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0] if kind == vector else builder.fptrunc(values[0], kind.lowered)

    return kind(vector, array), emit


@primitive
def single(_: Any, vector: Any) -> Any:
    """A vector of doubles, rounded to single precision."""
    kind = Vector(vector.width, types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], kind.lowered)

    return kind(vector), emit


@primitive
def double(_: Any, vector: Any) -> Any:
    """A vector of singles, in double precision."""
    kind = Vector(vector.width)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fpext(values[0], kind.lowered)

    return kind(vector), emit


def _rearrangement(lanes_of: Callable[[int], Sequence[int]]) -> Callable[..., Any]:
    def rearrange(_: Any, vector: Any) -> Any:
        lanes = lanes_of(vector.width)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return shuffle(builder, values[0], values[0], lanes)

        return Vector(len(lanes), vector.element)(vector), emit

    return primitive(rearrange)


#: ``vector[::2]``
evens = _rearrangement(lambda width: range(0, width, 2))
#: ``vector[1::2]``
odds = _rearrangement(lambda width: range(1, width, 2))
#: ``vector[: len(vector) // 2]``
front = _rearrangement(lambda width: range(width // 2))
#: ``vector[len(vector) // 2 :]``
back = _rearrangement(lambda width: range(width // 2, width))
#: Each even lane changes places with the next.
swapped = _rearrangement(lambda width: [lane ^ 1 for lane in range(width)])
#: ``np.tile(vector, 4)``
four_times = _rearrangement(lambda width: [*range(width)] * 4)
#: A vector over and over, until it fills two registers.
over_two_registers = _rearrangement(lambda width: [i % width for i in range(REGISTER_BYTES // 4)])
#: The two halves of a vector, shuffled into each other.
interleaved = _rearrangement(lambda width: [i // 2 + i % 2 * width // 2 for i in range(width)])
#: ``np.repeat(vector, 2)``
twice = _rearrangement(lambda width: [lane // 2 for lane in range(2 * width)])


def _fold(builder: Any, vector: Any, width: int) -> Any:
    while (half := vector.type.count // 2) >= width:
        low = shuffle(builder, vector, vector, range(half))
        vector = builder.fadd(low, shuffle(builder, vector, vector, range(half, 2 * half)))
    return vector


@primitive
def pair_sums(_: Any, vector: Any) -> Any:
    """The sum of the even lanes and the sum of the odd ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], 2)

    return Vector(2, vector.element)(vector), emit


@primitive
def total(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(_fold(builder, values[0], 1), INDEX(0))

    return vector.element(vector), emit


def _elementwise(name: str) -> Callable[..., Any]:
    def apply(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, name, vector, values)

        return vector(vector), emit

    return primitive(apply)


absolute = _elementwise("fabs")
floor = _elementwise("floor")
sqrt = _elementwise("sqrt")
