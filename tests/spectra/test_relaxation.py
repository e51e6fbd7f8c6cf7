"""Lanczos with fewer digits in its products, against NumPy's product and dense ``eigh``."""

import numba
import numpy as np
import pytest
from scipy.linalg import block_diag, circulant

from mcengine._hardware import processor
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import basis, digits, fewer_digits, layouts, leading_eigenpairs, relaxation
from mcengine.spectra.choice import choose_route
from mcengine.spectra.planes import best_packing
from mcengine.spectra.tiles import padded_size
from tests.spectra.awkward import assert_right, drawn, graph_of, uniform

pytestmark = pytest.mark.skipif(
    not processor.HAS_AVX2 or processor.HAS_AVX512, reason="only for AVX2 without AVX-512"
)


def relaxed(residual, count=2):
    """Whatever the size, and whichever layout would be quickest."""
    graph = residual.graph
    misfits = int((~np.isin(graph.weights, range(2**digits.BITS))).sum())
    packing = best_packing(graph)[0]._replace(planes=digits.BITS, extras=misfits)
    route = choose_route(graph.n, graph.n**2 / 2, 2)
    layout = layouts.packed(residual, packing)
    return relaxation.solve_relaxed(layout, count, route.most_steps, route.looks.uniform)


@pytest.fixture
def precise_runs(monkeypatch):
    """For each precise run, the number of steps that it could keep."""
    kept, converge = [], relaxation.converge

    def noting(run, layout, values, done, steps):
        kept.append(done)
        return converge(run, layout, values, done, steps)

    monkeypatch.setattr(relaxation, "converge", noting)
    return kept


@pytest.mark.parametrize("length", [1, 2])
def test_what_one_step_rounds_off_goes_into_the_next_and_nothing_overflows(length):
    multiply, interleave = fewer_digits.multiply, digits.encode
    encode = numba.njit(lambda matrix, counts: interleave(matrix, counts))

    @numba.njit
    def product(counts, roundings, step, work, factor, x, y):
        multiply(counts, roundings, step, work, factor, x, y)

    rng, most, shift = np.random.default_rng(0), 2**digits.BITS - 1, 7.0
    roundings = np.array([[digits.LONGEST, 0], *[[length, shift]] * 5], float)
    for n in [*range(1, 40), 255, 256, 257, digits.MOST_NODES]:
        size, (shape, room) = padded_size(n), digits.shapes(n)
        matrix, counts = np.zeros((size, size), np.uint8), np.empty(shape, np.uint16)
        upper = np.triu(rng.integers(most + 1, size=(n, n), dtype=np.uint8))
        matrix[:n, :n] = most if n % 2 == 0 else upper + np.triu(upper, 1).T
        encode(matrix, counts)
        work, owed, uneven = np.full(room, np.nan), np.zeros((size, 2)), rng.normal(size=(n, 2))
        # The third is far smaller than what the second leaves over.
        steps = np.ones((n, 2)) * [1, -1], uneven, 1e-12 * uneven, uneven * [0, 1e3], uneven
        for step, given in enumerate(steps, 1):
            x, y = np.zeros((size, 2)), np.full((size + 32, 2), np.nan)
            x[:n] = given
            product(counts, roundings, step, work, np.ones(size), x.ravel(), y[:size].ravel())
            rounded = work[fewer_digits.ROUNDED].reshape(size, 2)
            largest = np.abs(x).max(axis=0) + np.abs(owed).max(axis=0)
            left, owed = x + owed - rounded, work[-1].reshape(size, 2).copy()
            assert (np.abs(owed - left) <= 1e-15 * largest).all()
            assert (np.abs(owed) <= 1.01 * largest / digits.BASE**length).all()
            expected = matrix @ rounded + shift * (x - rounded)
            assert (np.abs(y[:size] - expected) <= 1e-13 * most * n * largest).all()
            assert np.isnan(y[size:]).all()


@pytest.mark.parametrize(
    ("n", "mean", "count"), [(650, 1, 2), (701, 3, 2), (777, 6, 2), (700, 1, 1)]
)
def test_ordinary_graphs_need_no_precise_run(monkeypatch, precise_runs, n, mean, count):
    polished, polish = [], relaxation._polish

    def noting(layout, *rest):
        polished.append(layout[0].roundings[-1, fewer_digits.LENGTH])
        return polish(layout, *rest)

    monkeypatch.setattr(relaxation, "_polish", noting)
    for seed in range(8):
        residual = drawn("erdos_renyi_count", n, mean, seed)
        assert_right(leading_eigenpairs(residual, count), residual, count)
    assert polished.count(1) >= 7
    assert len(precise_runs) <= 1


def test_a_leader_at_any_distance(precise_runs):
    """One that stands far out is seen in the precise steps, which then simply go on."""
    for clique in [*range(14, 44, 2), 150]:
        residual = drawn("erdos_renyi_count", 400, 1, clique, clique)
        assert_right(relaxed(residual), residual, 2)
    assert precise_runs[-1] > 0


@pytest.mark.parametrize("pair", [0, 1, 2])
@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-7])
def test_close_eigenvalues_keep_their_own_eigenvectors(pair, gap):
    """A second term of the expectation lowers one eigenvalue until it nearly meets the next."""
    for seed in range(3):
        plain = drawn("erdos_renyi_count", 300, 1, seed)
        values, columns = np.linalg.eigh(plain.dense())
        values, rows = values[::-1], columns.T[::-1]
        lowered = values[pair] - values[pair + 1] - gap * values[0]
        factors, strengths = np.array([np.ones(300), rows[pair]]), np.diag([1.0, lowered])
        residual = Residual(plain.graph, Expectation(factors, strengths))
        assert_right(relaxed(residual), residual, 2)


def test_a_repeated_eigenvalue_is_declined():
    """A circulant matrix has its eigenvalues in pairs, and so have two copies of a graph."""
    for seed in range(15):
        rng = np.random.default_rng(seed)
        half, upper = rng.poisson(1, 151), np.triu(rng.poisson(1, (150, 150)))
        ring = circulant(np.append(half, half[:0:-1]))
        assert relaxed(uniform(graph_of(ring, weighted=True), ring.mean())) is None
        twins = graph_of(block_diag(upper, upper), weighted=True)
        sides = np.kron(np.eye(2), np.ones(150))
        assert relaxed(Residual(twins, Expectation(sides, np.eye(2)))) is None


def test_rounding_that_comes_too_early_is_noticed(monkeypatch, precise_runs):
    monkeypatch.setattr(relaxation, "_ERROR_FOR_ONE_DIGIT", 1.0)
    monkeypatch.setattr(relaxation, "_UNWATCHED", 0.5)
    for seed in range(5):
        residual = drawn("erdos_renyi_count", 400, 1, seed)
        assert_right(relaxed(residual), residual, 2)
    assert len(precise_runs) == 5


def test_large_counts_and_a_poor_expectation():
    for seed, mean in enumerate([8, 8.02, 8.2, 7.9, 40]):
        counts = np.random.default_rng(seed).poisson(8, (300, 300))
        residual = uniform(graph_of(counts, weighted=True), mean)
        assert_right(relaxed(residual), residual, 2)


def test_a_run_that_does_not_fit_is_rounded_alike_the_second_time(precise_runs):
    residual = drawn("erdos_renyi_count", 500, 1)
    whole = relaxed(residual)
    with basis.basis_limit(1):
        in_parts = relaxed(residual)
    assert not precise_runs
    np.testing.assert_allclose(in_parts.vectors, whole.vectors, rtol=0, atol=1e-14)
