"""Powers of two and logarithms of vectors of doubles, from their bits. LLVM's go lane by lane."""

import math
from typing import Any

from llvmlite import ir

from mcengine._hardware.vector import BITS, Vector, primitive, series

_FRACTION_BITS, _BIAS = 52, 1023
#: Adding this rounds a number to a whole one, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS
_ROUNDER_BITS = 0x4338 << 48
#: The relative error of ``exp2`` and the absolute error of ``log2`` are below this.
ERROR = 1e-10


def _words(kind: Vector, value: int) -> Any:
    return ir.VectorType(BITS, kind.width)([value] * kind.width)


def _doubles(kind: Vector, value: float) -> Any:
    return kind.lowered([value] * kind.width)


def _biased_exponent(builder: Any, kind: Vector, x: Any) -> Any:
    shifted = builder.lshr(builder.bitcast(x, _words(kind, 0).type), _words(kind, _FRACTION_BITS))
    return builder.and_(shifted, _words(kind, 0x7FF))


def _exponent(builder: Any, kind: Vector, x: Any) -> Any:
    bits = builder.or_(_biased_exponent(builder, kind, x), _words(kind, _ROUNDER_BITS))
    return builder.fsub(builder.bitcast(bits, kind.lowered), _doubles(kind, _ROUNDER + _BIAS))


def _inverse_power(builder: Any, kind: Vector, x: Any) -> Any:
    power = builder.shl(_biased_exponent(builder, kind, x), _words(kind, _FRACTION_BITS))
    bits = builder.sub(_words(kind, 2 * _BIAS << _FRACTION_BITS), power)
    return builder.bitcast(bits, kind.lowered)


@primitive
def exponent(_: Any, x: Any) -> Any:
    """``floor(log2(abs(x)))``, or -1023 for zero."""
    return x(x), lambda context, builder, _, values: _exponent(builder, x, values[0])


@primitive
def inverse_power(_: Any, x: Any) -> Any:
    """``2 ** -exponent(x)``."""
    return x(x), lambda context, builder, _, values: _inverse_power(builder, x, values[0])


@primitive
def log2(_: Any, x: Any) -> Any:
    """Of a number that is not negative. Zero gives about -1023."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        raised, one = builder.fmul(values[0], _doubles(x, math.sqrt(2))), _doubles(x, 1.0)
        near_one = builder.fmul(values[0], _inverse_power(builder, x, raised))
        z = builder.fdiv(builder.fsub(near_one, one), builder.fadd(near_one, one))
        artanh = [2 / math.log(2) / power for power in range(1, 13, 2)]
        fraction = builder.fmul(z, series(builder, x, builder.fmul(z, z), artanh))
        return builder.fadd(_exponent(builder, x, raised), fraction)

    return x(x), emit


@primitive
def exp2(_: Any, x: Any) -> Any:
    """Of a number between -1022 and 1023."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rounder = _doubles(x, _ROUNDER + _BIAS)
        whole = builder.fadd(values[0], rounder)
        fraction = builder.fsub(values[0], builder.fsub(whole, rounder))
        power = builder.shl(builder.bitcast(whole, _words(x, 0).type), _words(x, _FRACTION_BITS))
        taylor = [math.log(2) ** k / math.factorial(k) for k in range(10)]
        near_one = series(builder, x, fraction, taylor)
        return builder.fmul(near_one, builder.bitcast(power, x.lowered))

    return x(x), emit
