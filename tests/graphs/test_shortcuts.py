"""The quick ways to a variate give what the plain formulas give, to the last bit."""

import math

import numba
import numpy as np
import pytest

from mcengine.graphs.bits import exponential, gap, large_poisson, new_state, quick_log, uniform


@numba.njit
def logarithms(numbers):
    return np.array([quick_log(number) for number in numbers])


@numba.njit
def gaps(numerator, denominator, state, size):
    twin, quick, plain = state.copy(), np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(size):
        quick[i] = gap(numerator, denominator, state)
        plain[i] = min(exponential(twin) * numerator / denominator, 2.0**62)
    return quick, plain


@numba.njit
def counts(rate, state, size):
    twin = state.copy()
    levels = np.array([uniform(twin) for _ in range(4 * size)])
    return np.array([large_poisson(rate, state) for _ in range(size)]), levels


def by_the_book(rate, levels):
    """Hörmann's (1993) algorithm PTRS, with his names."""
    b = 0.931 + 2.53 * math.sqrt(rate)
    a, alpha, vr = -0.059 + 0.02483 * b, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
    for u, v in zip(levels[::2] - 0.5, levels[1::2], strict=True):
        us = 0.5 - abs(u)
        k = math.floor((2 * a / us + b) * u + rate + 0.43)
        if us >= 0.07 and v <= vr:
            yield k
        elif k >= 0 and not (us < 0.013 and v > us):
            log_mass = k * math.log(rate) - rate - math.lgamma(k + 1)
            if math.log(v * alpha / (a / us**2 + b)) <= log_mass:
                yield k


def test_the_quick_logarithm_keeps_its_bound():
    edges = 1 + np.arange(257) / 256
    spread = np.exp(np.random.default_rng(0).uniform(-700, 700, 100_000))
    numbers = np.concatenate([spread, edges, np.nextafter(edges, 0), [2.0**-53]])
    np.testing.assert_allclose(logarithms(numbers), np.log(numbers), rtol=0, atol=1e-11)


@pytest.mark.parametrize("mean", [0.03, 7, 1e4, 1e8, 4e9, 1e12, 1e19, 1e300])
def test_a_gap_is_the_whole_part_of_an_exponential_variate(mean):
    """From a mean of 1e8 on, the quick logarithm alone would often be wrong."""
    for fraction in (float(mean), 1.0), (1.0, 1 / mean):
        np.testing.assert_array_equal(*gaps(*fraction, new_state(np.random.default_rng(1)), 10**6))


@pytest.mark.parametrize("rate", [10.0, 17.3, 99.5, 399.0, 401.0, 1020.0, 1e5])
def test_a_large_count_is_the_published_algorithms(rate):
    drawn, levels = counts(rate, new_state(np.random.default_rng(2)), 20_000)
    assert drawn.tolist() == list(by_the_book(rate, levels))[: drawn.size]
