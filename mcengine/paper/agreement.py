"""The rule by which a printed figure agrees with ours.

A printed figure is an estimate too. It agrees if, give or take its rounding, it lies in the band
that would hold the paper's estimate 99 times in 100 if both programs simulated the same thing. The
variances of the two estimates add, so the band is that of one sample whose size is the reciprocal
of the summed reciprocals of every sample behind either figure.

A Chung–Lu figure also depends on a degree draw that was not published, so its band is stretched to
cover our estimates under other draws.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from mcengine._compiled import Floats

CONFIDENCE = 0.99
PAPER_QUANTILE_REPLICATES = 10_000
PAPER_RATE_REPLICATES = 250
PAPER_HISTORY = 1000

AGREES, DIFFERS, NOT_RUN = "agrees", "differs", "not run"


class Band(NamedTuple):
    low: float
    high: float

    def stretched(self, estimates: Sequence[float]) -> "Band":
        return Band(min([self.low, *estimates]), max([self.high, *estimates]))

    def verdict(self, printed: float, decimals: int) -> str:
        """
        >>> Band(3.5, 3.718).verdict(3.72, decimals=2), Band(3.5, 3.718).verdict(3.72, decimals=3)
        ('agrees', 'differs')
        """
        rounding = 0.5 * 10.0**-decimals
        return AGREES if self.low - rounding <= printed <= self.high + rounding else DIFFERS


def history_sizes(test: str, m: int, history: int) -> list[float]:
    """What our history and the paper's are each worth, as numbers of replicates.

    A moments fit fixes a quantile about as well as that many replicates would. The extreme value
    form fits only each norm's mean and sd, and those errors average out over the m norms.
    """
    worth = {"l1_historical_moments": 1, "l1_historical_evt": m}.get(test)
    return [] if worth is None else [history * worth, PAPER_HISTORY * worth]


def quantile_band(values: Floats, level: float, histories: Sequence[float] = ()) -> Band:
    """Our quantiles at the extreme levels that the paper's order statistic could have had."""
    size = _pooled_size([values.size, PAPER_QUANTILE_REPLICATES, *histories])
    levels = stats.beta.interval(CONFIDENCE, level * size + 0.5, (1 - level) * size + 0.5)
    low = np.quantile(values, levels[0], method="lower")
    in_reach = levels[1] <= values.size / (values.size + 1)
    high = np.quantile(values, levels[1], method="higher") if in_reach else np.inf
    return Band(float(low), float(high))


def rate_band(rate: float, replicates: int, histories: Sequence[float] = ()) -> Band:
    """The printed rates that the score test for two proportions would not tell from ours."""
    size = _pooled_size([replicates, PAPER_RATE_REPLICATES, *histories])
    weight = stats.norm.isf((1 - CONFIDENCE) / 2) ** 2 / size
    # A difference d is allowed while d**2 <= weight p (1 - p), at the pooled p = rate + share d.
    share = PAPER_RATE_REPLICATES / (replicates + PAPER_RATE_REPLICATES)
    quadratic = [1 + weight * share**2, weight * share * (2 * rate - 1), weight * rate * (rate - 1)]
    low, high = rate + np.sort(np.roots(quadratic))
    return Band(max(0.0, float(low)), min(1.0, float(high)))


def _pooled_size(sizes: Sequence[float]) -> float:
    return 1 / sum(1 / size for size in sizes)
