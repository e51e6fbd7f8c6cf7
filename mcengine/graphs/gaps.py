"""Geometric gaps between the pairs that a jump lands on (Batagelj and Brandes, 2005)."""

import math
from typing import Any

from mcengine._compiled import Floats, inner
from mcengine._hardware import masks, simd
from mcengine._hardware.logarithms import rough_log
from mcengine._hardware.masks import ALL, LANES


@inner(forceinline=True)
def store_gaps(gaps: Floats, at: int, levels: Any, numerator: float, denominator: float) -> None:
    """Store ``-log(level) * numerator / denominator`` for ``LANES`` levels, but at most 2**62.

    The whole parts are exactly those of that formula, and the fractions are rough.
    """
    mean = numerator / denominator
    lengths = rough_log(levels) * -mean
    simd.store(gaps, at, lengths)
    if masks.less(simd.absolute(lengths - simd.floor(lengths) - 0.5), 0.5 - 1e-10 * mean) != ALL:
        simd.store(gaps, at, levels)
        for i in range(at, at + LANES):
            gaps[i] = min(-math.log(gaps[i]) * numerator / denominator, 2.0**62)
