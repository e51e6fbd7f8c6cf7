"""The natural logarithm of every lane of a vector."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

from mcengine._hardware.vector import primitive, series

#: By the bits of the precision, the terms of the series for the inverse hyperbolic tangent.
_TERMS = {32: 2, 64: 7}


@primitive
def rough_log(_: Any, vector: Any) -> Any:
    """For positive, normal numbers: within 1e-11 in double precision, and 1e-4 in single."""
    bits, floats = vector.element.bitwidth, vector.lowered
    words, form = ir.VectorType(ir.IntType(bits), vector.width), np.finfo(f"float{bits}")

    def pattern(number: float) -> int:
        return int(form.dtype.type(number).view(f"int{bits}"))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        # The number is a power of two times a fraction between the roots of a half and of two.
        least, large = pattern(math.sqrt(0.5)), 2.0**form.nmant
        word = builder.add(builder.bitcast(values[0], words), words(pattern(1) - least))
        fraction = builder.add(builder.and_(word, words((1 << form.nmant) - 1)), words(least))
        fraction = builder.bitcast(fraction, floats)
        biased = builder.or_(builder.lshr(word, words(form.nmant)), words(pattern(large)))
        power = builder.fsub(builder.bitcast(biased, floats), floats(large + form.maxexp - 1))

        one = floats(1.0)
        ratio = builder.fdiv(builder.fsub(fraction, one), builder.fadd(fraction, one))
        artanh = [2 / (2 * term + 1) for term in range(_TERMS[bits])]
        total = series(builder, vector, builder.fmul(ratio, ratio), artanh)
        return multiply_add(ratio, total, builder.fmul(power, floats(math.log(2))))

    return vector(vector), emit
