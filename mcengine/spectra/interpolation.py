"""A determinant's root from its level at three points, for many roots at a time.

Near a root of order k, the level is k log|x - root| and almost a straight line, which stands for
the other roots. The root lies between a middle point and a far one. The third is on the other side.
"""

import math
from typing import Any

from mcengine._compiled import Floats, inner
from mcengine._hardware import exponents, processor, simd

#: The rows of a table of fits. The caller fills the first three:
#: the far and the third point's levels, less the middle one's and over the order;
#: the far point's distance from the middle, over the third's, which may be infinite;
#: the root's share of the way from the middle to the far point;
#: and about how far that is from the best fit, relatively.
FAR, THIRD, RATIO, SHARE, DOUBT = range(5)
#: The doubt in a fit that magnifies the rounding of the levels.
UNSTEADY = 1e-3
_LANES = 2 * processor.REGISTER_DOUBLES


@inner(forceinline=True)
def _power(x: Any) -> Any:
    return exponents.exp2(simd.where_less(x, -200.0, -200.0, simd.where_less(x, 200.0, x, 200.0)))


@inner()
def fit(fits: Floats, size: int) -> None:
    """Halley's method on t + ratio * log2(1 + 2**t / (1 + ratio)) = goal, for odds of 2**t.

    Each stage waits long for its logarithms, so all roots go through one before the next.
    """
    room = fits.shape[1]
    for at in range(0, size, _LANES):
        far = simd.load(fits, FAR * room + at, _LANES)
        third = simd.load(fits, THIRD * room + at, _LANES)
        ratio = simd.load(fits, RATIO * room + at, _LANES) + 1e-30
        goal = far + ratio * (third - exponents.log2(1.0 + 1.0 / ratio))
        # Either term alone would give too large a t. The lesser of the two is the start.
        alone = _power(simd.where_less(goal, 1.0, 1.0, goal) / ratio) - 1.0
        alone = exponents.log2((1.0 + ratio) * alone)
        simd.store(fits, FAR * room + at, goal)
        simd.store(fits, SHARE * room + at, simd.where_less(alone, goal, alone, goal))
    for _ in range(2):
        for at in range(0, size, _LANES):
            goal = simd.load(fits, FAR * room + at, _LANES)
            ratio = simd.load(fits, RATIO * room + at, _LANES)
            t = simd.load(fits, SHARE * room + at, _LANES)
            part = _power(t) / (1.0 + ratio)
            misfit = t + ratio * exponents.log2(1.0 + part) - goal
            slope, bend = 1.0 + part + ratio * part, math.log(2) / 2 * ratio * part
            change = misfit * (1.0 + part) * slope / (slope * slope - misfit * bend)
            simd.store(fits, SHARE * room + at, t - change)
            simd.store(fits, DOUBT * room + at, simd.absolute(change * change * change))
    for at in range(0, size, _LANES):
        share = 1.0 / (1.0 + _power(simd.load(fits, SHARE * room + at, _LANES)))
        leverage = share * simd.load(fits, RATIO * room + at, _LANES)
        least = simd.where_less(leverage, 4.0, 10 * exponents.ERROR, UNSTEADY)
        simd.store(fits, SHARE * room + at, share)
        simd.store(fits, DOUBT * room + at, simd.load(fits, DOUBT * room + at, _LANES) + least)
