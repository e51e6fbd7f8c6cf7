"""Poisson variates drawn in batches are those of the published formulas, taken one at a time."""

import math

import numba
import numpy as np
import pytest
from scipy import stats

from mcengine.graphs import poisson, poisson_batch
from mcengine.graphs.poisson import BATCH, ROOM

LARGE_RATES = [10.0, 17.3, 99.5, 399.0, 401.0, 1020.0, 1e5]
HUGE_RATES = [9e6, 2e7, 1e9, 1e12, 1e16, 9e19, 1e25, 1e39, 1e80]


@numba.njit
def in_batches(rates, levels, batch=BATCH):
    """The counts, and how many levels they took."""
    state, at = np.ones(4, np.uint64), np.int64(0)
    counts, given, found = np.empty(rates.size), np.empty(ROOM), np.empty(ROOM)
    for first in range(0, rates.size, batch):
        size = min(batch, rates.size - first)
        for i in range(given.size):
            given[i] = rates[first + i] if i < size else np.nan
        at = poisson_batch.draw(state, levels, at, given, size, found)
        for i in range(size):
            counts[first + i] = found[i]
    return counts, at


@numba.njit
def in_turn(rates, levels):
    counts, at = np.empty(rates.size), 0
    for i, rate in enumerate(rates):
        if rate < poisson.INVERSION_LIMIT:
            counts[i], at = poisson.quantile(rate, levels[at]), at + 1
            continue
        while not poisson.accepts(rate, levels[at], levels[at + 1]):
            at += 2
        counts[i], at = poisson.proposal(rate, levels[at]), at + 2
    return counts, at


def assert_alike(rates, levels, batch=BATCH):
    levels = np.concatenate([levels, np.random.default_rng(0).random(4 * rates.size + 4096)])
    (quick, used), (plain, needed) = in_batches(rates, levels, batch), in_turn(rates, levels)
    np.testing.assert_array_equal(quick, plain)
    assert used == needed


def attempt(rate, level):
    """By Hörmann's (1993) algorithm PTRS, with his names: the count, and the greatest height that
    the full test accepts, that the squeeze accepts, and that the tails do not refuse."""
    b = 0.931 + 2.53 * math.sqrt(rate)
    a, alpha, vr = -0.059 + 0.02483 * b, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    u = level - 0.5
    us = 0.5 - abs(u)
    k = math.floor((2 * a / us + b) * u + rate + 0.43)
    mass = math.exp(k * math.log(rate) - rate - math.lgamma(k + 1)) if k >= 0 else 0
    return k, mass * (a / us**2 + b) / alpha, vr if us >= 0.07 else 0, us if us < 0.013 else 1


def by_the_book(rate, levels):
    for level, height in zip(levels[::2], levels[1::2], strict=True):
        count, full, squeeze, tail = attempt(rate, level)
        if height <= squeeze or height <= min(full, tail):
            yield count


@pytest.mark.parametrize("rate", LARGE_RATES)
def test_a_large_count_is_the_published_algorithms(rate):
    levels = np.random.default_rng(2).random(80_000)
    drawn, _ = in_batches(np.full(20_000, rate), levels)
    assert drawn.tolist() == list(by_the_book(rate, levels))[: drawn.size]


def test_a_small_count_is_the_quantile_of_its_level():
    rng = np.random.default_rng(3)
    rates, levels = rng.uniform(0, 10, 50_000), rng.random(60_000)
    expected = stats.poisson.ppf(levels[: rates.size], rates)
    np.testing.assert_array_equal(in_batches(rates, levels)[0], expected)


@pytest.mark.parametrize("batch", [1, 7, 33, BATCH - 1, BATCH])
@pytest.mark.parametrize("span", [(1e-300, 10), (0.01, 12), (7, 14), (10, 40), (1, 1e4), (1, 1e82)])
def test_any_mixture_of_rates_takes_its_levels_in_turn(span, batch):
    rates = np.exp(np.random.default_rng(4).uniform(*np.log(span), 400 * batch))
    rates[::97], rates[1::89] = 0, poisson.INVERSION_LIMIT
    assert_alike(rates, np.empty(0), batch)


@pytest.mark.parametrize("rate", HUGE_RATES)
def test_rates_beyond_single_precision(rate):
    assert_alike(np.full(200_000, rate), np.empty(0))


def test_levels_beside_a_step_of_the_distribution_function():
    rng = np.random.default_rng(5)
    rates = np.concatenate([rng.uniform(0, 10, 200_000), np.full(5000, np.nextafter(10, 0))])
    steps = stats.poisson.cdf(rng.integers(0, 4 + 4 * rates), rates)
    shifts = rng.choice([-1, 1], rates.size) * 10 ** rng.uniform(-17, -3, rates.size)
    assert_alike(rates, np.clip(steps + shifts, 2.0**-53, 1 - 2.0**-53))


@pytest.mark.parametrize("span", [(10, 11), (11, 40), (40, 1e4), (1e4, 1e9)])
def test_attempts_beside_every_boundary(span):
    """Each variate begins with an attempt that is all but on a line, and ends with a sure one."""
    rng, levels = np.random.default_rng(6), []
    rates = np.exp(rng.uniform(*np.log(span), 30_000))
    for rate in rates.tolist():
        near = 1 + rng.choice([-1, 1], 2) * 10 ** rng.uniform(-12, -1, 2)
        margin = [0.013 * near[0], 0.07 * near[0], rng.uniform(0, 0.1), rng.uniform(0, 0.5)]
        level = abs(rng.integers(2) - margin[rng.integers(4)])
        if rng.random() < 0.3:
            level = min(next_step(rate, level) * near[0] ** 1e-3, 1 - 2.0**-53)
        _, full, squeeze, tail = attempt(rate, level)
        height = [full, full, squeeze, tail, rng.random()][rng.integers(5)] * near[1]
        height = min(max(height, 2.0**-53), 1 - 2.0**-53)
        levels += [level, height]
        if height > squeeze and height > min(full, tail):
            levels += [0.5, 0.1]
    assert_alike(rates, np.array(levels), 64)


def test_attempts_that_the_squeeze_alone_accepts():
    """In slivers beside the steps of the count, the published squeeze is above the full test."""
    rates, levels = [], []
    for rate in np.concatenate([np.arange(10, 60, 0.013), np.geomspace(60, 1e7, 100)]).tolist():
        steps = [next_step(rate, level) for level in (0.07, 0.08, 0.5, 0.9, 0.92)]
        for level in [0.07001, 0.92999, *(step + side for step in steps for side in (-2e-5, 2e-5))]:
            _, full, squeeze, _ = attempt(rate, level)
            if squeeze > full:
                rates.append(rate)
                levels += [level, squeeze * (1 - 1e-9)]
    assert len(rates) > 20
    assert_alike(np.array(rates), np.array(levels))


def next_step(rate, level):
    """The level at which the proposed count next rises."""
    count, above = attempt(rate, level)[0], 1 - 1e-9
    for _ in range(40):
        middle = (level + above) / 2
        level, above = (middle, above) if attempt(rate, middle)[0] == count else (level, middle)
    return above
