"""Lanczos on a square that is multiplied out, against NumPy's product and dense ``eigh``."""

import numpy as np
import pytest

from mcengine._hardware import processor
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import leading_eigenpairs, squares, squaring
from mcengine.spectra.choice import is_worth_squaring
from mcengine.spectra.tiles import weights_of
from tests.spectra.awkward import assert_right, drawn, graph_of, uniform

pytestmark = pytest.mark.skipif(
    not processor.HAS_AVX2 or processor.HAS_AVX512, reason="only for AVX2 without AVX-512"
)


def counted(counts, mean):
    return uniform(graph_of(counts, weighted=True), mean)


def multiplied_out(residual):
    """The operator as a dense matrix, with the root; or None."""
    graph, n, (strengths, factors) = residual.graph, residual.graph.n, residual.expectation.terms
    (operator, _), _, room, _, _ = squares._room(n)
    pairs = graph.rows, graph.cols, weights_of(graph)
    if not (root := squaring.multiply_out(*pairs, factors, strengths, *room)[1]):
        return None
    bands, width, _ = operator.counts.shape
    entries = operator.counts.view(np.int16).reshape(bands, width, 16, 2)
    square = entries.transpose(0, 2, 1, 3).reshape(16 * bands, 2 * width).astype(float)
    assert not square[n:].any()
    assert not square[:, n:].any()
    assert np.abs(square).sum(axis=1).max() < 2**16
    terms = operator.factors[:, :n]
    return square[:n, :n] - terms.T @ (operator.strengths[:, None] * terms), root


def assert_exact(residual, made):
    matrix, (parabola, root) = residual.dense(), made
    np.testing.assert_allclose(parabola, matrix @ matrix - root * matrix, rtol=0, atol=1e-9)


def test_the_parabola_is_numpys_at_any_size():
    rng = np.random.default_rng(0)
    for n in [*range(64, 164), 255, 256, 257, 640]:
        mean = rng.choice([0.2, 0.5, 1, 1.49, 2.7, 3])
        residual = counted(np.minimum(rng.poisson(mean, (n, n)), 15), mean)
        assert_exact(residual, multiplied_out(residual))


def test_a_square_that_could_overflow_is_refused_and_no_other_is_wrong():
    rng, refused = np.random.default_rng(0), 0
    for _ in range(300):
        n, most = rng.choice([64, 100, 160, 300]), rng.integers(1, 16)
        counts = rng.integers(most + 1, size=(n, n)) * (rng.random((n, n)) < rng.random())
        counts[: rng.integers(3)] = rng.choice([0, 15])
        residual = counted(counts, rng.choice([counts.mean(), rng.uniform(0, 15)]))
        if (made := multiplied_out(residual)) is None:
            refused += 1
        else:
            assert_exact(residual, made)
    assert 30 < refused < 270


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("mean", [0.4, 1, 1.5, 3])
@pytest.mark.parametrize("n", [64, 97, 128, 300])
def test_ordinary_graphs_are_solved(n, mean, count):
    """A large clique widens the spectrum at both ends, so that the lower may get ahead."""
    for clique in 0, 12, n // 3:
        residual = drawn("erdos_renyi_count", n, mean, n, clique)
        assert is_worth_squaring(residual, count)
        if (spectrum := squares.solve_squared(residual, count)) is not None or clique <= 12:
            assert_right(spectrum, residual, count)


@pytest.mark.parametrize("size", [14, 18, 22, 30, 50])
def test_a_negative_eigenvalue_is_never_taken_for_its_mirror_image(size):
    """An empty block has an eigenvalue near minus its size, and the others end near 23."""
    declined = 0
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(1, (128, 128))
        counts[:size, :size] = 0
        residual = counted(counts, 1)
        declined += squares.solve_squared(residual, 2) is None
        assert_right(leading_eigenpairs(residual, 2), residual, 2)
    assert declined == 10 or size < 30


def test_a_repeated_eigenvalue_is_declined():
    """A circulant matrix has its eigenvalues in pairs."""
    for seed in range(10):
        half = np.random.default_rng(seed).poisson(1, 65)
        apart = np.abs(np.subtract.outer(np.arange(129), np.arange(129)))
        residual = counted(half[np.minimum(apart, 129 - apart)], 1)
        assert squares.solve_squared(residual, 2) is None
        assert_right(leading_eigenpairs(residual, 2), residual, 2)


@pytest.mark.parametrize("weight", [16, 0.5, -1])
def test_a_weight_that_is_no_small_count_is_declined(weight):
    counts = np.random.default_rng(0).poisson(1, (128, 128)).astype(float)
    counts[3, 7] = weight
    assert squares.solve_squared(counted(counts, 1), 2) is None


def test_an_even_expectation_of_any_rank():
    graph = drawn("erdos_renyi_count", 100, 1.2).graph
    factors = np.array([[2.0], [-0.5]]) * np.ones(100)
    residual = Residual(graph, Expectation(factors, np.array([[0.3, 0.1], [0.1, 0.8]])))
    assert is_worth_squaring(residual, 2)
    assert_right(squares.solve_squared(residual, 2), residual, 2)
