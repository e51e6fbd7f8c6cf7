"""Vector operations that bits or small indices steer. Nothing here checks bounds."""

import sys
from typing import Any

from llvmlite import ir
from numba import types

from mcengine._hardware.vector import (
    BITS,
    INDEX,
    Vector,
    end_to_end,
    entry,
    primitive,
    repeated,
    shuffle,
)
from mcengine._numba_internals import get_or_insert_function


@primitive
def four_indices(_: Any, array: Any, offset: Any) -> Any:
    """``tuple(array[offset : offset + 4])``, unsigned, fetched two at a time to save loads."""
    kind, width = types.UniTuple(types.uint64, 4), array.dtype.bitwidth
    word, shifts = ir.IntType(2 * width), (0, width) if sys.byteorder == "little" else (width, 0)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.bitcast(entry(context, builder, signature, values), word.as_pointer())
        words = [builder.load(builder.gep(first, [INDEX(i)]), align=2) for i in range(2)]
        parts = [builder.lshr(both, word(shift)) for both in words for shift in shifts]
        indices = [builder.zext(builder.trunc(part, ir.IntType(width)), BITS) for part in parts]
        return context.make_tuple(builder, kind, indices)

    return (kind(array, offset), emit) if array.layout == "C" else None


@primitive
def eight_pairs(_: Any, array: Any, offset: Any, word: Any) -> Any:
    """The pairs at ``offset`` plus each byte of ``word``, lowest first, end to end."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, pointer = entry(context, builder, signature, values), Vector(2).lowered.as_pointer()
        places = (builder.and_(builder.lshr(values[2], BITS(8 * i)), BITS(255)) for i in range(8))
        addresses = (builder.bitcast(builder.gep(first, [place]), pointer) for place in places)
        return end_to_end(builder, [builder.load(address, align=8) for address in addresses])

    return Vector(16)(array, offset, types.uint64), emit


@primitive
def bits_at(_: Any, array: Any, offset: Any, bit: Any) -> Any:
    """One bit of each of 64 bytes, as a word in which the first byte's is the lowest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, first = ir.VectorType(ir.IntType(8), 64), entry(context, builder, signature, values)
        entries = builder.load(builder.bitcast(first, kind.as_pointer()), align=1)
        mask = repeated(builder, builder.shl(kind.element(1), values[2]), 64)
        chosen = builder.icmp_unsigned("!=", builder.and_(entries, mask), kind(None))
        return builder.bitcast(chosen, BITS)

    return types.uint64(array, offset, types.uint8), emit


@primitive
def look_up(_: Any, table: Any, words: Any, offset: Any, shift: Any) -> Any:
    """``table[words.flat[offset : offset + 32] >> shift & 15]``. Only AVX-512 has this."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        numbers, places = Vector(8).lowered, ir.VectorType(BITS, 8)
        first = builder.bitcast(builder.gep(data, [values[2]]), places.as_pointer())
        kind, name = ir.FunctionType(numbers, [numbers, places, numbers]), "vpermi2var.pd.512"
        permute = get_or_insert_function(builder.module, kind, f"llvm.x86.avx512.{name}")
        low, high = (shuffle(builder, values[0], values[0], range(i, i + 8)) for i in (0, 8))
        loaded = (builder.load(builder.gep(first, [INDEX(i)]), align=8) for i in range(4))
        shifted = (builder.lshr(part, repeated(builder, values[3], 8)) for part in loaded)
        return end_to_end(builder, [builder.call(permute, [low, part, high]) for part in shifted])

    return Vector(32)(Vector(16), words, types.intp, types.int64), emit


@primitive
def order_with(_: Any, node: Any, nodes: Any, at: Any, lower: Any, upper: Any, to: Any) -> Any:
    """Pair a node with each of the 16 from ``nodes[at]``, and store the lesser and the greater."""
    kind = ir.VectorType(INDEX, 16)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(array: int, offset: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [values[offset]]), kind.as_pointer())

        one, others = repeated(builder, values[0], 16), builder.load(address(1, 2), align=4)
        is_first = builder.icmp_signed("<", one, others)
        builder.store(builder.select(is_first, one, others), address(3, 5), 4)
        builder.store(builder.select(is_first, others, one), address(4, 5), 4)

    return types.void(types.int32, nodes, types.int64, lower, upper, types.int64), emit
