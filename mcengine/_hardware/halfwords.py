"""Products of 16-bit numbers, held two to a lane of ``Integers``. Only for AVX2."""

from typing import Any

from llvmlite import ir
from numba import types

from mcengine._hardware.integers import Integers
from mcengine._hardware.vector import BITS, address_of, primitive, repeated, shuffle
from mcengine._numba_internals import get_or_insert_function

_PAIRS, _HALVES = Integers(8), ir.VectorType(ir.IntType(16), 16)
_SIGNS = 0x8000_8000


@primitive
def load(_: Any, array: Any, offset: Any) -> Any:
    """Thirty-two bytes, as they are."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            address_of(context, builder, signature, values, _PAIRS.lowered), align=1
        )

    return _PAIRS(array, types.intp), emit


@primitive
def store(_: Any, array: Any, offset: Any, pairs: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address_of(context, builder, signature, values, _PAIRS.lowered), 1)

    return types.void(array, types.intp, _PAIRS), emit


@primitive
def full(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(repeated(builder, values[0], 16), _PAIRS.lowered)

    return _PAIRS(types.int16), emit


@primitive
def load_pairs(_: Any, array: Any, offset: Any) -> Any:
    """Eight entries, each of which is two unsigned bytes or else two signed halfwords."""
    kind = ir.VectorType(ir.IntType(array.dtype.bitwidth // 2), 16)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = builder.load(address_of(context, builder, signature, values, kind), align=1)
        return builder.bitcast(builder.zext(given, _HALVES), _PAIRS.lowered)

    return _PAIRS(array, types.intp), emit


@primitive
def store_pairs(_: Any, target: Any, first: Any, second: Any, offset: Any) -> Any:
    """Fill ``target`` with 16 entries of two arrays in turn, from ``offset`` on."""
    kind = ir.VectorType(ir.IntType(first.dtype.bitwidth), 16)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        to, *sources = (
            context.make_array(signature.args[i])(context, builder, values[i]).data
            for i in range(3)
        )
        starts = (builder.gep(source, [values[3]]) for source in sources)
        rows = [builder.load(builder.bitcast(at, kind.as_pointer()), align=1) for at in starts]
        both = shuffle(builder, rows[0], rows[1], [i // 2 + 16 * (i % 2) for i in range(32)])
        builder.store(both, builder.bitcast(to, both.type.as_pointer()), 2)

    return types.void(target, first, second, types.int64), emit


@primitive
def add_byte_products(_: Any, totals: Any, pairs: Any, pair: Any) -> Any:
    """As ``add_products``, for 16 totals that wrap round and pairs of small unsigned bytes.

    The shared pair is of signed bytes, and is given twice over.
    """
    bytes_ = ir.VectorType(ir.IntType(8), 32)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_HALVES, [bytes_, bytes_])
        multiply = get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pmadd.ub.sw")
        both = values[1], repeated(builder, values[2], 8)
        products = builder.call(multiply, [builder.bitcast(side, bytes_) for side in both])
        sums = builder.add(builder.bitcast(values[0], _HALVES), products)
        return builder.bitcast(sums, _PAIRS.lowered)

    return _PAIRS(_PAIRS, _PAIRS, types.uint32), emit


@primitive
def add_products(_: Any, totals: Any, pairs: Any, pair: Any) -> Any:
    """To each total, add the dot product of its own pair with one that all share."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_PAIRS.lowered, [_HALVES, _HALVES])
        multiply = get_or_insert_function(builder.module, kind, "llvm.x86.avx2.pmadd.wd")
        both = values[1], repeated(builder, values[2], 8)
        products = builder.call(multiply, [builder.bitcast(side, _HALVES) for side in both])
        return builder.add(values[0], products)

    return _PAIRS(_PAIRS, _PAIRS, types.int32), emit


@primitive
def digits(_: Any, numbers: Any) -> Any:
    """Round (a, b, c, d) to whole numbers of three signed digits in base 65,536.

    Lanes 0 to 2 pair the digits of a with those of c, lowest first, and lanes 4 to 6 b with d.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # The sum's lowest bits are the rounded number, with half the base added to two digits.
        shift = repeated(builder, ir.DoubleType()(1.5 * 2.0**52 + _SIGNS), 4)
        words = builder.bitcast(builder.fadd(values[0], shift), ir.VectorType(BITS, 4))
        signed = builder.bitcast(builder.xor(words, repeated(builder, BITS(_SIGNS), 4)), _HALVES)
        paired = shuffle(builder, signed, signed, [i // 2 + 8 * (i % 2) for i in range(16)])
        return builder.bitcast(paired, _PAIRS.lowered)

    return _PAIRS(numbers), emit
