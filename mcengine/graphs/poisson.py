"""One Poisson variate from uniform levels. These formulas define the counts that a seed gives."""

import math

import numpy as np

from mcengine._compiled import inner

#: Below this rate a variate is found by inversion, and from it on by transformed rejection with
#: squeeze (Hörmann, 1993), in which each attempt takes two levels.
INVERSION_LIMIT = 10.0
#: The most variates that are drawn together, and the size of the arrays that hold them.
BATCH = 512
ROOM = BATCH + 48
_LOG_FACTORIALS = np.array([math.lgamma(count + 1.0) for count in range(100)])


@inner()
def quantile(rate: float, level: float) -> float:
    """Invert the distribution function of a small rate."""
    count = 0.0
    mass = math.exp(-rate)
    # Rounding can leave the masses summing to less than the level; they then underflow.
    while level > mass > 0.0:
        level -= mass
        count += 1.0
        mass *= rate / count
    return count


@inner(forceinline=True)
def hat(rate: float) -> tuple[float, float, float]:
    """The spread, tail and peak of the curve under which attempts fall."""
    spread = 0.931 + 2.53 * math.sqrt(rate)
    return spread, -0.059 + 0.02483 * spread, 1.1239 + 1.1328 / (spread - 3.4)


@inner(forceinline=True)
def proposal(rate: float, level: float) -> float:
    """The count that an attempt with this first level stands for."""
    (spread, tail, _), centred = hat(rate), level - 0.5
    return float(np.floor((2.0 * tail / (0.5 - abs(centred)) + spread) * centred + rate + 0.43))


@inner()
def accepts(rate: float, level: float, height: float) -> bool:
    (spread, tail, peak), margin = hat(rate), 0.5 - abs(level - 0.5)
    if margin >= 0.07 and height <= 0.9277 - 3.6224 / (spread - 2.0):
        return True
    count = proposal(rate, level)
    if count < 0.0 or (margin < 0.013 and height > margin):
        return False
    return math.log(height * (peak / (tail / (margin * margin) + spread))) <= _log_mass(count, rate)


@inner()
def _log_mass(count: float, rate: float) -> float:
    if count < 100.0:
        return count * math.log(rate) - rate - float(_LOG_FACTORIALS[np.uint32(count)])
    # Stirling's series, arranged so that terms as large as the rate never have to cancel.
    excess = count - rate
    series = (1.0 - 1.0 / (30.0 * count * count)) / (12.0 * count)
    deviance = count * math.log1p(excess / rate) - excess
    return -deviance - 0.5 * math.log(2.0 * math.pi * count) - series
