"""Choices of lanes, held as the bits of a word. The first lane's bit is the lowest."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mcengine._hardware.integers import Integers, spread
from mcengine._hardware.memory import table_of
from mcengine._hardware.processor import HAS_AVX2
from mcengine._hardware.vector import BITS, entry, primitive, shuffle, widen
from mcengine._numba_internals import get_or_insert_function

#: The width of the vectors that ``append`` chooses from.
LANES = 8
ALL = (1 << LANES) - 1


@primitive
def less(_: Any, left: Any, right: Any) -> Any:
    """The lanes in which ``left < right``. Either may be a number."""
    kind = right if isinstance(left, types.Number) else left

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(kind, Integers):
            chosen = builder.icmp_signed("<", *(spread(builder, v, kind.width) for v in values))
        else:
            chosen = builder.fcmp_ordered("<", *(widen(builder, v, kind) for v in values))
        return builder.zext(builder.bitcast(chosen, ir.IntType(kind.width)), BITS)

    return types.int64(types.unliteral(left), types.unliteral(right)), emit


@primitive
def first(_: Any, number: Any) -> Any:
    """So many of the ``LANES`` lanes, or all. The number may not be negative."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_few = builder.icmp_signed("<", values[0], BITS(LANES))
        shift = builder.select(is_few, values[0], BITS(LANES))
        return builder.sub(builder.shl(BITS(1), shift), BITS(1))

    return types.int64(types.int64), emit


@primitive
def count(_: Any, chosen: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@primitive
def positions(_: Any, chosen: Any, start: Any) -> Any:
    """``start`` plus the number of each chosen lane, followed by the same for the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.add(_order(builder, values[0], LANES), spread(builder, values[1], LANES))

    return Integers(LANES)(types.int64, types.int64), emit


@primitive
def append(_: Any, target: Any, size: Any, vector: Any, chosen: Any) -> Any:
    """Copy a vector's chosen lanes to ``target[size:]``.

    Up to ``LANES`` entries there are overwritten, however few are chosen.
    """
    element = ir.IntType(target.dtype.bitwidth)
    width = 256 // element.width if HAS_AVX2 else 1

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to = entry(context, builder, signature, values)
        whole = builder.bitcast(values[2], ir.VectorType(element, LANES))
        for lane in range(0, LANES, width):
            part = shuffle(builder, whole, whole, range(lane, lane + width))
            bits = builder.and_(builder.lshr(values[3], BITS(lane)), BITS((1 << width) - 1))
            if width > 1:
                part = _permuted(builder, part, bits)
            builder.store(part, builder.bitcast(to, part.type.as_pointer()), 4)
            to = builder.gep(to, [builder.ctpop(bits)])

    fits = target.dtype == vector.element and vector.width == LANES and target.layout == "C"
    return (types.void(target, types.int64, vector, types.int64), emit) if fits else None


def _order(builder: Any, bits: Any, width: int) -> Any:
    """The numbers of the eight parts of so many lanes, with those of the chosen lanes first."""
    is_chosen = np.arange(1 << width)[:, None] >> np.arange(8) * width // 8 & 1
    orders = np.argsort(-is_chosen, axis=1, kind="stable").astype(np.int32)
    table = table_of(builder, f"orders_of_{width}", orders, Integers(8).lowered)
    return builder.load(builder.gep(table, [bits]))


def _permuted(builder: Any, vector: Any, bits: Any) -> Any:
    """AVX2 moves eight 32-bit parts anywhere."""
    parts, order = Integers(8).lowered, _order(builder, bits, vector.type.count)
    kind = ir.FunctionType(parts, [parts, parts])
    permute = get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
    return builder.call(permute, [builder.bitcast(vector, parts), order])
