"""Estimators that judge a test against its own simulated null, so that all tests are comparable.

A value with g of the N nulls above it and e equal to it holds, among the N + 1, one of the ranks
g + 1 to g + e + 1. Breaking the tie at random and alarming on the top alpha (N + 1) ranks gives a
false-alarm rate of exactly alpha, for any law. The draw is averaged out rather than made.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcengine.results.answers.draws import Draws, Floats, order_statistic, ordered
from mcengine.results.answers.intervals import bracketing_ranks, wilson

Rows = list[tuple[float, ...]]
NAN = math.nan


class Standing:
    """Where each of some values stands among the nulls."""

    def __init__(self, values: Floats, ascending_nulls: Floats) -> None:
        self.null_count = ascending_nulls.size
        not_above = np.searchsorted(ascending_nulls, values, side="right")
        self.tied = not_above - np.searchsorted(ascending_nulls, values, side="left")
        self.above = self.null_count - not_above

    def alarms(self, ranks: float) -> Floats:
        """Each value's chance of an alarm when the top ``ranks`` of the N + 1 raise one."""
        chances: Floats = (float(ranks) - self.above) / (self.tied + 1)
        return np.clip(chances, 0, 1, out=chances)

    def share_beaten(self) -> Floats:
        """The share of the nulls below each value, a tie counting half."""
        return 1 - (self.above + self.tied / 2) / self.null_count


def _alarming_ranks(alpha: float, null_count: int) -> float:
    return round(alpha * (null_count + 1), 6)  # 0.29 * 100 must not fall short of 29.


@dataclass(frozen=True)
class Power:
    """A size-adjusted detection rate, with its two sources of error."""

    alarms: Floats
    rate: float
    low: float
    high: float
    #: The standard error that comes from estimating the threshold.
    threshold_error: float

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.alarms.var() / self.alarms.size + self.threshold_error**2)


def _power(standing: Standing, alpha: float) -> Power | None:
    """None when there are too few nulls to place a threshold at this alpha."""
    ranks = _alarming_ranks(alpha, standing.null_count)
    if ranks < 1:
        return None
    fewest, most = bracketing_ranks(standing.null_count, alpha)
    strict, lax = (float(standing.alarms(end).mean()) for end in (fewest, most))
    # The rate gained by a rank. Rank 0 bounds the interval, but its rate of 0 is no measurement.
    first = strict if fewest else float(standing.alarms(1).mean())
    slope = (lax - first) / (most - max(fewest, 1))
    alarms = standing.alarms(ranks)
    rate = float(alarms.mean())
    low, high = wilson(rate, alarms.size)
    # The two errors are independent, so their margins add in squares, each side on its own.
    return Power(
        alarms=alarms,
        rate=rate,
        low=max(rate - math.hypot(rate - low, rate - strict), 0.0),
        high=min(rate + math.hypot(high - rate, lax - rate), 1.0),
        threshold_error=slope * math.sqrt(standing.null_count * alpha * (1 - alpha)),
    )


def thresholds(draws: Draws, *, levels: Sequence[float]) -> Rows:
    nulls = ordered(draws.columns[0])
    rows: Rows = []
    for alpha in levels:
        ranks = math.floor(_alarming_ranks(alpha, nulls.size))
        value = order_statistic(nulls, nulls.size + 1 - ranks) if ranks else NAN
        low, high = (order_statistic(nulls, r) for r in bracketing_ranks(nulls.size, 1 - alpha))
        rows.append((value, low, high, nulls.size))
    return rows


def size_adjusted_rate(draws: Draws, *, levels: Sequence[float]) -> Rows:
    standing = Standing(ordered(draws.columns[0]), ordered(draws.nulls[0]))
    count = standing.above.size
    powers = (_power(standing, alpha) for alpha in levels)
    return [
        (p.rate, p.standard_error, p.low, p.high, count) if p else (NAN, NAN, NAN, NAN, count)
        for p in powers
    ]


def roc(draws: Draws, *, levels: Sequence[float]) -> Rows:
    standing = Standing(ordered(draws.columns[0]), ordered(draws.nulls[0]))
    if not standing.null_count:
        return [(NAN,)] * len(levels)
    ranks = (_alarming_ranks(alpha, standing.null_count) for alpha in levels)
    return [(NAN if 0 < top < 1 else standing.alarms(top).mean(),) for top in ranks]


def auc(draws: Draws) -> Rows:
    """The Mann-Whitney estimate, with DeLong's standard error."""
    planted, nulls = ordered(draws.columns[0]), ordered(draws.nulls[0])
    fewest = min(planted.size, nulls.size)
    if not fewest:
        return [(NAN, NAN, NAN, NAN, planted.size)]
    shares = Standing(planted, nulls).share_beaten(), Standing(nulls, planted).share_beaten()
    area = float(shares[0].mean())
    variance = sum(float(share.var()) / max(share.size - 1, 1) for share in shares)
    spread = area * (1 - area)
    low, high = wilson(area, spread / variance) if variance and spread else (area, area)
    # Near 0 or 1 the variance rests on rare graphs that the sample may lack: allow for them.
    unseen = wilson(0.0, fewest)[1]
    low, high = min(low, area * (1 - unseen)), max(high, area + (1 - area) * unseen)
    return [(area, math.sqrt(variance), low, high, planted.size)]


def _on_shared_graphs(columns: Sequence[Floats]) -> list[Floats]:
    shared = ~(np.isnan(columns[0]) | np.isnan(columns[1]))
    return [column[shared] for column in columns]


def _covariance(first: Floats, second: Floats) -> float:
    return float(np.mean((first - first.mean()) * (second - second.mean())))


def _ratio(covariance: float, scale: float) -> float:
    """A correlation; 0 when one side does not vary."""
    return min(max(covariance / scale, -1.0), 1.0) if scale > 1e-15 else 0.0


def _margin(first: float, second: float, correlation: float) -> float:
    return math.sqrt(max(first**2 + second**2 - 2 * correlation * first * second, 0.0))


def paired_difference(draws: Draws, *, levels: Sequence[float]) -> Rows:
    """Newcombe's paired interval, with the correlation of both the alarms and the thresholds."""
    planted, nulls = _on_shared_graphs(draws.columns), _on_shared_graphs(draws.nulls)
    count = planted[0].size
    ascending = [np.sort(null) for null in nulls]
    standings = [Standing(*pair) for pair in zip(planted, ascending, strict=True)]
    null_standings = [Standing(*pair) for pair in zip(nulls, ascending, strict=True)]
    rows: Rows = []
    for alpha in levels:
        a, b = (_power(standing, alpha) if count else None for standing in standings)
        if a is None or b is None:
            rows.append((NAN, NAN, NAN, NAN, count))
            continue
        # Each null ties with itself here, which takes half a rank from it.
        ranks = _alarming_ranks(alpha, nulls[0].size) + 0.5
        false_a, false_b = (standing.alarms(ranks) for standing in null_standings)
        in_step = _ratio(_covariance(false_a, false_b), float(false_a.std() * false_b.std()))
        covariance = (
            _covariance(a.alarms, b.alarms) / count
            + in_step * a.threshold_error * b.threshold_error
        )
        correlation = _ratio(covariance, a.standard_error * b.standard_error)
        difference = a.rate - b.rate
        error = _margin(a.standard_error, b.standard_error, correlation)
        low = difference - _margin(a.rate - a.low, b.high - b.rate, correlation)
        high = difference + _margin(a.high - a.rate, b.rate - b.low, correlation)
        rows.append((difference, error, max(low, -1.0), min(high, 1.0), count))
    return rows


def smallest_size(rate: Floats, low: Floats, high: Floats, sizes: Floats, power: float) -> Floats:
    """Reduce a last axis of anomaly sizes to: value, low, high, largest tried."""
    # The size is at its lowest where the rate is at its highest.
    firsts = [np.where(curve >= power, sizes, NAN) for curve in (rate, high, low)]
    largest = np.fmax.reduce(np.where(np.isnan(rate), NAN, sizes), axis=-1)
    return np.stack([*(np.fmin.reduce(first, axis=-1) for first in firsts), largest], axis=-1)
