"""Short vectors of floats for compiled kernels.

They are LLVM's own vector types, which it maps onto whatever registers the processor has, so the
kernels are portable. Nothing here checks bounds.
"""

import operator
import sys
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mcengine._numba_internals import get_or_insert_function
from mcengine.spectra.processor import REGISTER_BYTES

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


def _primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _repeated(builder: Any, value: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, 1)(None), value, INDEX(0))
    return _shuffle(builder, single, single, [0] * width)


def _end_to_end(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        halves = zip(parts[::2], parts[1::2], strict=True)
        parts = [_shuffle(builder, low, high, range(2 * low.type.count)) for low, high in halves]
    return parts[0]


def _widen(builder: Any, value: Any, kind: Vector) -> Any:
    """A vector as it is; a number in every lane, in the vector's precision."""
    if isinstance(value.type, ir.VectorType):
        return value
    element = kind.lowered.element
    if value.type != element:
        value = (builder.fpext if kind.element == types.float64 else builder.fptrunc)(
            value, element
        )
    return _repeated(builder, value, kind.width)


def _operands(builder: Any, signature: Any, values: Any) -> list[Any]:
    return [_widen(builder, value, signature.return_type) for value in values]


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], signature.args[1], types.intp)])


def _address(context: Any, builder: Any, signature: Any, values: Any, kind: Vector) -> Any:
    return builder.bitcast(_entry(context, builder, signature, values), kind.lowered.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature, values, signature.return_type)
    return builder.load(address, align=4)


@_primitive
def load(_: Any, array: Any, offset: Any, width: Any) -> Any:
    """``array.flat[offset : offset + width]``, for a constant width."""
    kind = Vector(width.literal_value, array.dtype)
    return (kind(array, offset, width), _emit_load) if array.layout == "C" else None


@_primitive
def load_bytes(_: Any, array: Any, offset: Any, size: Any) -> Any:
    """As ``load``, but of a constant size in bytes, whatever the precision."""
    kind = Vector(8 * size.literal_value // array.dtype.bitwidth, array.dtype)
    return (kind(array, offset, size), _emit_load) if array.layout == "C" else None


@_primitive
def load_register(_: Any, array: Any, offset: Any) -> Any:
    """As ``load``, but of as many entries as fill a register."""
    kind = Vector(8 * REGISTER_BYTES // array.dtype.bitwidth, array.dtype)
    return (kind(array, offset), _emit_load) if array.layout == "C" else None


@_primitive
def length(_: Any, vector: Any) -> Any:
    return types.intp(vector), lambda context, *_: context.get_constant(types.intp, vector.width)


@_primitive
def four_indices(_: Any, array: Any, offset: Any) -> Any:
    """``tuple(array[offset : offset + 4])``, unsigned, fetched two at a time to save loads."""
    kind, width = types.UniTuple(types.uint64, 4), array.dtype.bitwidth
    word, shifts = ir.IntType(2 * width), (0, width) if sys.byteorder == "little" else (width, 0)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.bitcast(_entry(context, builder, signature, values), word.as_pointer())
        words = [builder.load(builder.gep(first, [INDEX(i)]), align=2) for i in range(2)]
        parts = [builder.lshr(both, word(shift)) for both in words for shift in shifts]
        indices = [builder.zext(builder.trunc(part, ir.IntType(width)), BITS) for part in parts]
        return context.make_tuple(builder, kind, indices)

    return (kind(array, offset), emit) if array.layout == "C" else None


@_primitive
def eight_pairs(_: Any, array: Any, offset: Any, word: Any) -> Any:
    """The pairs at ``offset`` plus each byte of ``word``, lowest first, end to end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, pointer = _entry(context, builder, signature, values), Vector(2).lowered.as_pointer()
        places = (builder.and_(builder.lshr(values[2], BITS(8 * i)), BITS(255)) for i in range(8))
        addresses = (builder.bitcast(builder.gep(first, [place]), pointer) for place in places)
        return _end_to_end(builder, [builder.load(address, align=8) for address in addresses])

    return Vector(16)(array, offset, types.uint64), emit


@_primitive
def bits_at(_: Any, array: Any, offset: Any, bit: Any) -> Any:
    """One bit of each of 64 bytes, as a word in which the first byte's is the lowest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, first = ir.VectorType(ir.IntType(8), 64), _entry(context, builder, signature, values)
        entries = builder.load(builder.bitcast(first, kind.as_pointer()), align=1)
        mask = _repeated(builder, builder.shl(kind.element(1), values[2]), 64)
        chosen = builder.icmp_unsigned("!=", builder.and_(entries, mask), kind(None))
        return builder.bitcast(chosen, BITS)

    return types.uint64(array, offset, types.uint8), emit


@_primitive
def look_up(_: Any, table: Any, words: Any, offset: Any, shift: Any) -> Any:
    """``table[words.flat[offset : offset + 32] >> shift & 15]``. Only AVX-512 has this."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        numbers, places = Vector(8).lowered, ir.VectorType(BITS, 8)
        first = builder.bitcast(builder.gep(data, [values[2]]), places.as_pointer())
        kind, name = ir.FunctionType(numbers, [numbers, places, numbers]), "vpermi2var.pd.512"
        permute = get_or_insert_function(builder.module, kind, f"llvm.x86.avx512.{name}")
        low, high = (_shuffle(builder, values[0], values[0], range(i, i + 8)) for i in (0, 8))
        loaded = (builder.load(builder.gep(first, [INDEX(i)]), align=8) for i in range(4))
        shifted = (builder.lshr(part, _repeated(builder, values[3], 8)) for part in loaded)
        return _end_to_end(builder, [builder.call(permute, [low, part, high]) for part in shifted])

    return Vector(32)(Vector(16), words, types.intp, types.int64), emit


@_primitive
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """``array.flat[offset : offset + width] = vector``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values, vector), 4)

    fits = array.dtype == vector.element and array.layout == "C"
    return (types.void(array, offset, vector), emit) if fits else None


def _emit_fill(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _widen(builder, values[1], signature.return_type)


@_primitive
def full(_: Any, width: Any, value: Any) -> Any:
    """One number in every lane, in double precision."""
    return Vector(width.literal_value)(width, types.float64), _emit_fill


@_primitive
def full_like(_: Any, vector: Any, value: Any) -> Any:
    return vector(vector, vector.element), _emit_fill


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
        more = builder.fadd(values[0], _widen(builder, ir.DoubleType()(1.0), count))
        return builder.select(builder.icmp_signed("<", differing, bits(None)), more, values[0])

    return count(count, before, after), emit


@_primitive
def lane_numbers(_: Any, vector: Any) -> Any:
    """``np.arange(len(vector))``, in the vector's precision."""
    numbers = ir.Constant(vector.lowered, [float(lane) for lane in range(vector.width)])
    return vector(vector), lambda *_: numbers


@_primitive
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
            block = [_shuffle(builder, block[i], block[i + 4], h) for i in range(4) for h in halves]
        for row, address in zip(block, rows(3, wanted), strict=True):
            builder.store(row, address, 4)

    whole, fits = types.int64, source.layout == target.layout == "C"
    return (types.void(source, whole, whole, target, whole, whole), emit) if fits else None


@_primitive
def join(_: Any, first: Any, second: Any) -> Any:
    """Two vectors end to end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, values[0], values[1], range(2 * first.width))

    return Vector(2 * first.width, first.element)(first, second), emit


@_primitive
def pair(_: Any, first: Any, second: Any) -> Any:
    """Two numbers as a vector, in double precision."""
    kind = Vector(2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(_widen(builder, values[0], kind), values[1], INDEX(1))

    return kind(types.float64, types.float64), emit


@_primitive
def single(_: Any, vector: Any) -> Any:
    """A vector of doubles, rounded to single precision."""
    kind = Vector(vector.width, types.float32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fptrunc(values[0], kind.lowered)

    return kind(vector), emit


def _rearrangement(lanes_of: Callable[[int], Sequence[int]]) -> Callable[..., Any]:
    def rearrange(_: Any, vector: Any) -> Any:
        lanes = lanes_of(vector.width)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _shuffle(builder, values[0], values[0], lanes)

        return Vector(len(lanes), vector.element)(vector), emit

    return _primitive(rearrange)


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
        low = _shuffle(builder, vector, vector, range(half))
        vector = builder.fadd(low, _shuffle(builder, vector, vector, range(half, 2 * half)))
    return vector


@_primitive
def pair_sums(_: Any, vector: Any) -> Any:
    """The sum of the even lanes and the sum of the odd ones."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _fold(builder, values[0], 2)

    return Vector(2, vector.element)(vector), emit


@_primitive
def total(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(_fold(builder, values[0], 1), INDEX(0))

    return vector.element(vector), emit


def _elementwise(name: str) -> Callable[..., Any]:
    def apply(_: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(values[0].type, [values[0].type])
            symbol = f"llvm.{name}.v{vector.width}f{vector.element.bitwidth}"
            return builder.call(get_or_insert_function(builder.module, kind, symbol), values)

        return vector(vector), emit

    return _primitive(apply)


absolute = _elementwise("fabs")
sqrt = _elementwise("sqrt")


def _define_arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        if isinstance(left, Vector) and (right == left or isinstance(right, types.Float)):
            return left
        return right if isinstance(right, Vector) and isinstance(left, types.Float) else None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(operation)(lambda context: result_type)
    for kinds in (Vector, Vector), (Vector, types.Float), (types.Float, Vector):
        lower_builtin(operation, *kinds)(emit)


for _name in "add", "sub", "mul":
    _define_arithmetic(getattr(operator, _name), f"f{_name}")
    _define_arithmetic(getattr(operator, f"i{_name}"), f"f{_name}")
_define_arithmetic(operator.truediv, "fdiv")
