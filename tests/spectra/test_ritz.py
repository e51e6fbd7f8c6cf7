"""The least-residual vectors of a block recurrence, against dense algebra."""

import numba
import numpy as np
import pytest

from mcengine.spectra import ritz
from tests.spectra.test_bisection import normalise


@numba.njit
def vectors_of(band, values):
    return ritz.least_residual_vectors(band, values, 100, 1e-13)


@pytest.mark.parametrize("size", [2, 8, 10, 40, 130])
def test_the_residuals_are_true_and_nearly_the_least(size):
    rng = np.random.default_rng(size)
    band = np.array([*rng.normal(0, 0.2, (2, size)), rng.uniform(0.7, 1, size)])
    band[0, 0] = 4.0  # One eigenvalue converges early.
    normalise(band)
    lower = sum(np.diag(np.append(band[k], [0, 0])[: size + 2 - k], -k) for k in range(3))
    matrix = (lower + np.tril(lower, -1).T)[:, :size]
    values = np.linalg.eigvalsh(matrix[:size])[::-1][:1].copy()
    values = np.append(values, np.linspace(0.3, 0.6, 10))
    columns, measures = vectors_of(band, values)
    for k, value in enumerate(values):
        vector, shifted = (
            columns[:, k] * measures[ritz.SCALE, k],
            matrix - value * np.eye(*matrix.shape),
        )
        residual = np.linalg.norm(shifted @ vector)
        assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-12)
        assert measures[ritz.RESIDUAL, k] == pytest.approx(residual, rel=1e-6, abs=1e-14)
        if k == 0:
            assert residual < 2 * np.linalg.svd(shifted)[1][-1] + 1e-12
