"""Powers, logarithms and signs that are taken from the bits of doubles, against NumPy."""

import numba
import numpy as np

from mcengine._hardware import exponents, signs, simd

LANES = 16


def applied(function, x):
    @numba.njit
    def apply(x):
        for i in range(0, x.size, LANES):
            simd.store(x, i, function(simd.load(x, i, LANES)))

    result = x.copy()
    apply(result)
    return result


def test_powers_and_logarithms_keep_within_their_error():
    x = np.append(np.linspace(-1000, 1000, 4096), np.linspace(-1, 1, 4096))
    powers = np.exp2(x)
    np.testing.assert_allclose(applied(exponents.exp2, x), powers, rtol=exponents.ERROR)
    np.testing.assert_allclose(applied(exponents.log2, powers), x, rtol=0, atol=exponents.ERROR)


def test_exponents_are_exact_for_either_sign():
    x = np.random.default_rng(0).normal(size=256) * np.logspace(-300, 300, 256)
    exact = np.frexp(x)[1] - 1
    np.testing.assert_array_equal(applied(exponents.exponent, x), exact)
    np.testing.assert_array_equal(applied(exponents.inverse_power, x), np.ldexp(1.0, -exact))


def test_each_lane_counts_its_own_changes_of_sign():
    @numba.njit
    def count(rows, counts):
        tally = signs.start(LANES)
        for at in range(0, rows.size, LANES):
            tally = signs.follow(tally, simd.load(rows, at, LANES))
        signs.store(counts, 0, tally)
        simd.store(counts, 0, signs.changes(signs.load(counts, 0, LANES)))

    rows = np.random.default_rng(0).choice([-2.5, -0.0, 0.0, 1e-300], (200, LANES))
    count(rows, counts := np.empty(LANES))
    exact = np.diff(np.signbit(rows), axis=0, prepend=False).sum(axis=0)
    np.testing.assert_array_equal(counts, exact)
