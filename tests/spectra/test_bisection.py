"""Eigenvalues of band matrices against ``eigvalsh``."""

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mcengine.spectra import bisection

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


@numba.njit
def normalise(band):
    return bisection.normalise(band)


def eigenvalues_of(band):
    size = band.shape[1]
    lower = sum(np.diag(band[k, : size - k], -k) for k in range(min(len(band), size)))
    return np.linalg.eigvalsh(lower)[::-1]


def largest(band, wanted, resolution):
    values, copies = np.empty((2, wanted))
    size, gap = bisection.largest_eigenvalues(band, resolution, values, copies)
    values, copies = values[:size], copies[:size]
    assert gap == min(np.abs(np.diff(np.repeat(values, copies.astype(int)))), default=np.inf)
    return values, copies


@seeded
@given(st.sampled_from([2, 3]), st.integers(1, 60), st.integers(1, 130), st.integers(0, 2**32))
def test_the_largest_eigenvalues_of_a_random_band(diagonals, blocks, wanted, seed):
    band = np.random.default_rng(seed).normal(size=(diagonals, 2 * blocks))
    exact = eigenvalues_of(band)[:wanted]
    norm = normalise(band)
    values, copies = largest(band, wanted, 1e-14)
    found = np.repeat(values, copies.astype(int))[:wanted]
    np.testing.assert_allclose(found, exact / norm, rtol=0, atol=1e-12)


def test_two_interleaved_copies_of_a_path_have_every_eigenvalue_twice():
    band = np.zeros((3, 40))
    band[2] = 0.5
    values, copies = largest(band, 5, 1e-12)
    np.testing.assert_allclose(values, np.cos(np.arange(1, 6) * np.pi / 21), rtol=0, atol=1e-12)
    assert copies.tolist() == [2] * 5


@seeded
@given(st.integers(1, 90), st.integers(0, 2**32))
def test_a_graded_tridiagonal_matrix_of_any_size_to_the_resolution(size, seed):
    rng = np.random.default_rng(seed)
    band = rng.normal(size=(2, size)) * 10.0 ** rng.choice([0, 0, 0, -3, -9, -17, -400], (2, size))
    normalise(band)
    values, copies = largest(band, size, 1e-14)
    found = np.repeat(values, copies.astype(int))
    np.testing.assert_allclose(found, eigenvalues_of(band), rtol=0, atol=2e-14)


@seeded
@given(st.sampled_from([2, 3]), st.integers(2, 5), st.floats(-15, -2), st.integers(0, 2**32))
def test_an_eigenvalue_beside_a_cluster_is_not_drawn_to_it(diagonals, parts, split, seed):
    """Equal blocks with no coupling between them, of which the last is shifted a little."""
    block = np.random.default_rng(seed).normal(size=(diagonals, 20))
    block[1, -1] = block[2:, -2:] = 0.0
    band = np.tile(block, parts)
    band[0, -20:] += 10.0**split
    normalise(band)
    values, copies = largest(band, 20 * parts, 1e-14)
    found = np.repeat(values, copies.astype(int))
    np.testing.assert_allclose(found, eigenvalues_of(band), rtol=0, atol=1e-12)
