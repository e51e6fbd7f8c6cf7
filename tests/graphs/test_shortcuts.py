"""The quick ways to a variate give what the plain formulas give, to the last bit."""

import numba
import numpy as np
import pytest

from mcengine.graphs.bits import exponential, gap, new_state, quick_log, uniform


@numba.njit
def logarithms(numbers):
    return np.array([quick_log(number) for number in numbers])


@numba.njit
def gaps(numerator, denominator, state, size):
    twin, quick, plain = state.copy(), np.empty(size, np.int64), np.empty(size, np.int64)
    for i in range(size):
        quick[i] = gap(numerator, denominator, uniform(state))
        plain[i] = min(exponential(twin) * numerator / denominator, 2.0**62)
    return quick, plain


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
