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
def four_pairs(_: Any, table: Any, start: Any, indices: Any, offset: Any) -> Any:
    """The pairs of numbers at ``table[start + indices.flat[offset : offset + 4]]``, as a tuple.

    The indices are unsigned. Loads are scarcer than shifts, so one load fetches several of them.
    """
    kind, width = types.UniTuple(Vector(2), 4), indices.dtype.bitwidth
    size = min(4 * width, 64)
    word, index = ir.IntType(size), ir.IntType(width)
    shifts = range(0, size, width)[:: 1 if sys.byteorder == "little" else -1]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(indices)(context, builder, values[2]).data
        first = builder.bitcast(builder.gep(data, [values[3]]), word.as_pointer())
        addresses = (builder.gep(first, [INDEX(i)]) for i in range(4 * width // size))
        words = [builder.load(address, align=1) for address in addresses]
        parts = (builder.trunc(builder.lshr(w, word(s)), index) for w in words for s in shifts)
        base, pointer = entry(context, builder, signature, values), Vector(2).lowered.as_pointer()
        places = (builder.gep(base, [builder.zext(part, BITS)]) for part in parts)
        pairs = [builder.load(builder.bitcast(place, pointer), align=8) for place in places]
        return context.make_tuple(builder, kind, pairs)

    return (kind(table, types.intp, indices, types.intp), emit) if indices.layout == "C" else None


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
def mirror(_: Any, array: Any, offset: Any, to: Any, stride: Any) -> Any:
    """Or the transpose of 16 rows of 16 entries, ``stride`` apart, into the rows from ``to``."""
    kind = ir.VectorType(ir.IntType(array.dtype.bitwidth), 16)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data

        def rows(first: Any) -> list[Any]:
            starts = (builder.add(first, builder.mul(values[3], BITS(i))) for i in range(16))
            return [builder.bitcast(builder.gep(data, [i]), kind.as_pointer()) for i in starts]

        block = [builder.load(address, align=1) for address in rows(values[1])]
        halves = [[half + lane // 2 + 16 * (lane % 2) for lane in range(16)] for half in (0, 8)]
        for _ in range(4):
            block = [shuffle(builder, block[i], block[i + 8], h) for i in range(8) for h in halves]
        for row, address in zip(block, rows(values[2]), strict=True):
            builder.store(builder.or_(row, builder.load(address, align=1)), address, 1)

    return types.void(array, types.int64, types.int64, types.int64), emit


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
def eight(_: Any, array: Any, offset: Any, step: Any) -> Any:
    """``tuple(array[offset::step][:8])``, as unsigned indices.

    A load may have to wait until every earlier store has its address. A loop that scatters is
    therefore up to twice as quick if it fetches several indices before it uses any.
    """
    kind = types.UniTuple(types.uint64, 8)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = entry(context, builder, signature, values)
        loaded = (
            builder.load(builder.gep(first, [builder.mul(values[2], BITS(i))])) for i in range(8)
        )
        return context.make_tuple(builder, kind, [builder.zext(index, BITS) for index in loaded])

    return (kind(array, offset, types.int64), emit) if array.layout == "C" else None
