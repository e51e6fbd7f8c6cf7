"""The one pass over a graph's weights, against NumPy."""

import math

import numba
import numpy as np
import pytest

from mcengine.spectra.survey import OTHER, survey

ODD = [0.0, -0.0, -1.0, 0.5, 1 + 2**-52, 5e-324, 64, 126, 127, 128, 257, 2.0**52, 1e300]
ODD += [math.inf, -math.inf, math.nan]


@numba.njit
def surveyed(weights, small):
    return survey(weights, small)


def assert_as_numpy_finds(weights):
    small = np.empty(64 * math.ceil(len(weights) / 64), np.uint8)
    misfits, mean = surveyed(weights, small)
    expected = np.where(np.isin(weights, range(OTHER)), weights, OTHER)
    np.testing.assert_array_equal(small, np.append(expected, np.ones(-len(weights) % 64)))
    assert misfits == tuple((~np.isin(weights, range(2**bits))).sum() for bits in (1, 2, 3, 4))
    is_low = np.isin(weights, range(1, 64)).all()
    assert mean == (weights.sum() / max(len(weights), 1) if is_low else math.inf)


def test_counts_of_any_number():
    rng = np.random.default_rng(0)
    for size in range(200):
        assert_as_numpy_finds(rng.integers(1, 64, size).astype(float))


@pytest.mark.parametrize("weight", ODD)
def test_one_odd_weight_wherever_it_lies(weight):
    for place in range(70):
        weights = np.ones(70)
        weights[place] = weight
        assert_as_numpy_finds(weights)
