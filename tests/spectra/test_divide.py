"""Divide and conquer against dense ``eigh``."""

import numpy as np
import pytest

from mcengine.spectra import divide

SIZES = [1, 2, 3, 7, 25, 26, 33, 51, 64, 101, 203]


def _wilkinson(n, period):
    return np.abs(np.arange(n) % period - period // 2) / period, np.full(n, 1 / period)


def _sometimes(rng, n, usual, rare):
    return np.where(rng.random(n) < 0.2, rare, usual)


BANDS = {
    "zero": lambda rng, n: np.zeros((2, n)),
    "identity": lambda rng, n: (np.ones(n), np.zeros(n)),
    "diagonal": lambda rng, n: (rng.integers(3, size=n) / 3, np.zeros(n)),
    "random": lambda rng, n: rng.uniform(-0.3, 0.3, (2, n)),
    "tiny": lambda rng, n: rng.uniform(-1e-40, 1e-40, (2, n)),
    "path": lambda rng, n: (np.zeros(n), np.full(n, 0.5)),
    "no diagonal": lambda rng, n: (np.zeros(n), 10 ** rng.uniform(-18, -0.5, n)),
    "falling": lambda rng, n: rng.uniform(-0.3, 0.3, (2, n)) * np.logspace(0, -200, n),
    "rising": lambda rng, n: rng.uniform(-0.3, 0.3, (2, n)) * np.logspace(-60, 0, n),
    "every scale": lambda rng, n: (
        rng.choice([-0.3, 0.3], (2, n)) * 1e-170 ** rng.random((2, n)) ** 3
    ),
    "one cluster": lambda rng, n: (np.full(n, 0.5), 10 ** rng.uniform(-17, -12, n)),
    "Wilkinson": lambda rng, n: _wilkinson(n, n | 1),
    "glued": lambda rng, n: (
        _wilkinson(n, 21)[0],
        np.where(np.arange(n) % 21 == 20, 1e-10, 1 / 21),
    ),
    "equal pairs": lambda rng, n: (np.zeros(n), np.where(np.arange(n) % 2, 1e-15, 0.5)),
    "broken": lambda rng, n: (rng.integers(2, size=n) / 4, _sometimes(rng, n, 0.25, 0.0)),
    "nearly broken": lambda rng, n: (np.zeros(n), _sometimes(rng, n, 0.25, 1e-14)),
    "null space": lambda rng, n: rng.uniform(-0.3, 0.3, (2, n)) * 1e-15 ** (np.arange(n) > n / 2),
}


def dense(band):
    return np.diag(band[0]) + np.diag(band[1, :-1], 1) + np.diag(band[1, :-1], -1)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("name", BANDS)
def test_the_leading_eigenpairs_of_awkward_bands(name, n):
    for seed, count in enumerate([1, n // 4 + 1, max(n - 1, 1), n, n]):
        band = np.array(BANDS[name](np.random.default_rng(seed), n))
        matrix = dense(band)
        exact = np.linalg.eigvalsh(matrix)[::-1]
        # Couplings below 1e-120 count as zero, since the norm is meant to be about 1.
        tolerance = 3e-14 * np.abs(exact).max() + 1e-119
        values, rows = divide.eigenpairs(band, count)
        np.testing.assert_allclose(values, exact, rtol=0, atol=tolerance)
        np.testing.assert_allclose(rows @ matrix, values[:count, None] * rows, 0, tolerance)
        np.testing.assert_allclose(rows @ rows.T, np.eye(count), rtol=0, atol=3e-14)


def test_the_same_bits_whatever_came_before():
    band, other = (BANDS["null space"](np.random.default_rng(n), n) for n in (77, 150))
    first = [part.tobytes() for part in divide.eigenpairs(band, 77)]
    divide.eigenpairs(other, 150)
    assert [part.tobytes() for part in divide.eigenpairs(band, 77)] == first


def test_it_declines_what_cannot_converge():
    assert divide.eigenpairs(np.full((2, 40), np.nan), 40) is None


@pytest.mark.parametrize("n", [26, 64, 203])
@pytest.mark.parametrize("name", BANDS)
def test_single_precision_keeps_the_basis_and_the_first_two_rows(name, n):
    band = np.array(BANDS[name](np.random.default_rng(n), n), float)
    band[1, -1] = 0.0
    for count in 5, n:
        values, rows = (part.copy() for part in divide.eigenpairs(band, count))
        same, rough = divide.eigenpairs(band, count, roughly=True)
        np.testing.assert_array_equal(same, values)
        np.testing.assert_allclose(rough, rows, rtol=0, atol=1e-6)
        np.testing.assert_allclose(rough[:2], rows[:2], rtol=0, atol=1e-14)
