"""The L1 norm tests: is one leading eigenvector concentrated on unusually few nodes?"""

import math
from collections.abc import Callable
from functools import cache, partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.sample import Sample, on_one
from mcengine.statistics.stack import Stack
from mcengine.statistics.standouts import standouts

#: Spreads and differences of norms up to this size are zero. It lies well above the rounding of
#: single-precision eigenvectors, and well below the spread of 0.2 that delocalised ones show.
RESOLUTION = 1e-3

_NORMAL_IQR = 1.3489
_NORMAL_MAD = 0.67449
_GUMBEL_MEAN = 0.57722


class Reference(NamedTuple):
    """What a history of null graphs says about each norm, and about their largest shortfall."""

    centres: Floats
    scales: Floats
    gumbel_location: float
    gumbel_scale: float


@cache
def extreme_value_constants(m: int) -> tuple[float, float]:
    """The Gumbel location and scale for the largest of m standard normal values."""
    location = -NormalDist().inv_cdf(1 / m)
    return location, 1 / location


def fit_extreme_value(history: Floats) -> Reference:
    graphs, m = history.shape
    norms = np.ascontiguousarray(history, dtype=np.float64)
    scales = norms.std(axis=0, ddof=1) if graphs > 1 else np.zeros(m)
    return Reference(norms.mean(axis=0), scales, *extreme_value_constants(m))


def fit_moments(history: Floats) -> Reference:
    """Match the Gumbel law's mean and variance; without a variance, keep the extreme value fit."""
    reference = fit_extreme_value(history)
    rows = np.array(history, dtype=np.float64, order="C")
    largest = _worst(rows, reference.centres, reference.scales)[0]
    largest = largest[np.isfinite(largest)]
    spread = float(largest.std(ddof=1)) if largest.size > 1 else 0.0
    if spread <= RESOLUTION:
        return reference
    scale = math.sqrt(6) * spread / math.pi
    location = float(largest.mean()) - _GUMBEL_MEAN * scale
    return reference._replace(gumbel_location=location, gumbel_scale=scale)


def against_history(stack: Stack, *, m: int, reference: Reference) -> Floats:
    largest = _worst(stack.l1_norms(m), reference.centres, reference.scales)[0]
    return (largest - reference.gumbel_location) / reference.gumbel_scale


def against_own_norms(estimator: int, stack: Stack, *, m: int) -> Floats:
    """``estimator`` picks the centre and scale, by position in ``_own_shortfalls``."""
    statistics: Floats = stack.shared(("own", m), _own_statistics, stack, m)[estimator]
    return statistics


def _own_statistics(stack: Stack, m: int) -> Floats:
    ranked = stack.l1_norms(m)
    ranked.sort()
    statistics = np.empty((3, len(ranked)))
    _fill_own_statistics(ranked, *extreme_value_constants(m), statistics)
    return statistics


def suspects_against_history(sample: Sample, *, m: int, reference: Reference) -> Nodes:
    where = _worst(sample.l1_norms(m)[None], reference.centres, reference.scales)[1]
    return _support(sample, m, where.item())


def suspects_against_own_norms(sample: Sample, *, m: int) -> Nodes:
    return _support(sample, m, int(sample.l1_norms(m).argmin()))


def _support(sample: Sample, m: int, index: int) -> Nodes:
    spectrum = sample.spectrum(m)
    key = ("support", spectrum.values.size, index)
    return sample.shared(key, lambda: standouts(spectrum.vectors[index]))


@inner()
def _standardise(shortfall: float, scale: float) -> float:
    """On a zero scale, no shortfall scores zero and any other is infinite."""
    if scale > RESOLUTION:
        return shortfall / scale
    return 0.0 if abs(shortfall) <= RESOLUTION else shortfall * math.inf


def _worst(norms: Floats, centres: Floats, scales: Floats) -> tuple[Floats, Nodes]:
    """For each row, the largest standardised shortfall and the eigenvector that has it."""
    largest, where = np.empty(len(norms)), np.empty(len(norms), np.int32)
    _fill_worst(norms, centres, scales, largest, where)
    return largest, where


@kernel(allocates=False)
def _fill_worst(
    norms: Floats, centres: Floats, scales: Floats, largest: Floats, where: Nodes
) -> None:
    for row in range(len(norms)):
        largest[row], where[row] = -math.inf, 0
        for index in range(norms.shape[1]):
            score = _standardise(centres[index] - norms[row, index], scales[index])
            if score > largest[row]:
                largest[row], where[row] = score, index


@inner()
def _quantile(ranked: Floats, level: float) -> float:
    position = level * (ranked.size - 1)
    below = int(position)
    return float(ranked[below] + (position - below) * (ranked[below + 1] - ranked[below]))


@inner()
def _median_deviation(ranked: Floats, median: float) -> float:
    """Discard the values farthest from the median, which lie at the ends, until half are left."""
    low, high = 0, ranked.size - 1
    previous = latest = 0.0
    for _ in range(ranked.size // 2 + 1):
        below, above = median - ranked[low], ranked[high] - median
        previous, latest = latest, max(below, above)
        low, high = (low + 1, high) if below > above else (low, high - 1)
    return latest if ranked.size % 2 else (previous + latest) / 2


@kernel(allocates=False)
def _fill_own_statistics(ranked: Floats, location: float, scale: float, statistics: Floats) -> None:
    for row in range(len(ranked)):
        for estimator, shortfall in enumerate(_own_shortfalls(ranked[row])):
            statistics[estimator, row] = (shortfall - location) / scale


@inner()
def _own_shortfalls(ranked: Floats) -> tuple[float, float, float]:
    """The smallest norm standardised by mean and sd, median and IQR, and median and MAD."""
    total = squares = 0.0
    for norm in ranked:
        total += norm
    mean = total / ranked.size
    for norm in ranked:
        squares += (norm - mean) * (norm - mean)
    median = _quantile(ranked, 0.5)
    iqr = _quantile(ranked, 0.75) - _quantile(ranked, 0.25)
    return (
        _standardise(mean - ranked[0], math.sqrt(squares / (ranked.size - 1))),
        _standardise(median - ranked[0], iqr / _NORMAL_IQR),
        _standardise(median - ranked[0], _median_deviation(ranked, median) / _NORMAL_MAD),
    )


def _declare(name: str, compute: Callable[..., Floats], **rest: Any) -> Statistic:
    return Statistic(
        name=name,
        compute=on_one(compute, "m"),
        compute_stack=compute,
        law="gumbel",
        axes=("m",),
        eigenvectors="m",
        **rest,
    )


TESTS = [
    *(
        _declare(name, against_history, suspects=suspects_against_history, fit_history=fit)
        for name, fit in [
            ("l1_historical_evt", fit_extreme_value),
            ("l1_historical_moments", fit_moments),
        ]
    ),
    *(
        _declare(name, partial(against_own_norms, estimator), suspects=suspects_against_own_norms)
        for estimator, name in enumerate(["l1_mean_sd", "l1_median_iqr", "l1_median_mad"])
    ),
]
