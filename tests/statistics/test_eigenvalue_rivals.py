"""The largest eigenvalue of the residual, and its sparse counterpart."""

import itertools

import numpy as np
import pytest

from mcengine.statistics import TESTS
from tests.statistics.samples import BACKGROUNDS, drawn, from_matrix

SPARSE_PCA = TESTS["sparse_pca"]


def best_on(residual, nodes):
    """The most that any unit vector on these nodes can score."""
    return np.linalg.eigvalsh(residual[np.ix_(nodes, nodes)])[-1] / np.sqrt(len(nodes))


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_the_largest_eigenvalue_agrees_with_lapack(background):
    sample = drawn(*BACKGROUNDS[background])
    answer = np.linalg.eigvalsh(sample.residual.dense())[-1]
    assert TESTS["largest_eigenvalue"].compute(sample) == pytest.approx(answer, rel=1e-7)


def test_the_largest_eigenvalue_is_not_the_largest_in_magnitude():
    # Two sides of 5, wholly joined, less 0.4: the eigenvalues are 1, -5 and zeros.
    sample = from_matrix(np.kron([[0, 1], [1, 0]], np.ones((5, 5))), 0.4)
    assert TESTS["largest_eigenvalue"].compute(sample) == pytest.approx(1)


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_sparse_pca_comes_close_to_the_best_vector_on_its_support_and_never_beats_it(background):
    for seed in range(3):
        sample = drawn(*BACKGROUNDS[background], seed=seed)
        bound = best_on(sample.residual.dense(), SPARSE_PCA.suspects(sample))
        assert 0.9 * bound < SPARSE_PCA.compute(sample) <= bound * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_sparse_pca_finds_the_support_that_an_exhaustive_search_does(seed):
    sample = drawn("erdos_renyi", 0.1, n=14, seed=seed, planted=[1, 4, 6, 9, 13])
    residual = sample.residual.dense()
    supports = (itertools.combinations(range(14), size) for size in (4, 5, 6))
    best = max(itertools.chain(*supports), key=lambda nodes: best_on(residual, nodes))
    assert tuple(SPARSE_PCA.suspects(sample)) == best
    assert SPARSE_PCA.compute(sample) == pytest.approx(best_on(residual, best), rel=0.01)


@pytest.mark.parametrize(("size", "weight"), [(4, 1), (6, 1), (8, 1), (10, 1), (6, 5e6)])
def test_sparse_pca_on_a_lone_clique(size, weight):
    adjacency = np.zeros((100, 100))
    adjacency[:size, :size] = weight * (1 - np.eye(size))
    sample = from_matrix(adjacency, 0.02)
    answer = (weight * (size - 1) - 0.02 * size) / np.sqrt(size)
    assert SPARSE_PCA.compute(sample) == pytest.approx(answer, rel=1e-4)
    assert SPARSE_PCA.suspects(sample).tolist() == list(range(size))
