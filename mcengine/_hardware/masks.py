"""Choices of lanes, held as the bits of a word. The first lane's bit is the lowest."""

from typing import Any

from llvmlite import ir
from numba import types

from mcengine._hardware.processor import HAS_AVX512
from mcengine._hardware.vector import BITS, INDEX, primitive, widen
from mcengine._numba_internals import get_or_insert_function

#: The entries that ``append`` chooses from.
LANES = 16


@primitive
def less(_: Any, left: Any, right: Any) -> Any:
    """The lanes in which ``left < right``. Either may be a float."""
    kind = right if isinstance(left, types.Float) else left

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen = builder.fcmp_ordered("<", *(widen(builder, value, kind) for value in values))
        return builder.zext(builder.bitcast(chosen, ir.IntType(kind.width)), BITS)

    return types.int64(left, right), emit


@primitive
def count(_: Any, chosen: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.ctpop(values[0])


@primitive
def append(_: Any, target: Any, size: Any, source: Any, at: Any, chosen: Any) -> Any:
    """Copy the chosen of the ``LANES`` entries from ``source[at]`` to ``target[size:]``.

    Up to ``LANES`` entries there are overwritten, however few are chosen.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, first = (
            builder.gep(context.make_array(kind)(context, builder, array).data, [offset])
            for kind, array, offset in ((target, *values[:2]), (source, *values[2:4]))
        )
        width = 512 // target.dtype.bitwidth if HAS_AVX512 else 1
        kind = ir.VectorType(ir.IntType(target.dtype.bitwidth), width)
        for lane in range(0, LANES, width):
            address = builder.bitcast(builder.gep(first, [INDEX(lane)]), kind.as_pointer())
            part = builder.load(address, align=4)
            bits = builder.trunc(builder.lshr(values[4], BITS(lane)), ir.IntType(width))
            if HAS_AVX512:
                part = _compressed(builder, part, bits)
            builder.store(part, builder.bitcast(to, kind.as_pointer()), 4)
            to = builder.gep(to, [builder.ctpop(builder.zext(bits, BITS))])

    whole, fits = types.int64, target.dtype == source.dtype
    return (types.void(target, whole, source, whole, whole), emit) if fits else None


def _compressed(builder: Any, vector: Any, bits: Any) -> Any:
    kind, mask = vector.type, ir.VectorType(ir.IntType(1), vector.type.count)
    name = f"llvm.x86.avx512.mask.compress.v{kind.count}i{kind.element.width}"
    compress = get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind, kind, mask]), name
    )
    return builder.call(compress, [vector, vector, builder.bitcast(bits, mask)])
