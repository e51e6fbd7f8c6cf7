"""Every solver, and the choice between them, against dense ``eigh``."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from threadpoolctl import threadpool_limits

from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import basis, lanczos, layouts, leading_eigenpairs, planes
from mcengine.spectra.dense import solve_dense, solve_mixed
from mcengine.spectra.plain import solve_plain
from mcengine.spectra.restarted import solve_restarted
from tests.spectra.awkward import (
    SHAPES,
    assert_right,
    drawn,
    graph_of,
    modularity,
    needs_openblas,
    shaped,
    uniform,
)

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def by_lanczos(layout, **options):
    return lambda residual, count: lanczos.solve_lanczos(
        layout(residual), count, 1500, min(20 + 3 * count, residual.graph.n // 2 + 1), **options
    )


def packed(residual):
    graph = residual.graph
    if graph.weights is None:
        return layouts.packed(residual, planes.BINARY)
    return layouts.packed(residual, planes.best_packing(graph)[0])


QUICK_SOLVERS = {
    "sliced": by_lanczos(layouts.sliced),
    "squared": by_lanczos(layouts.sliced, squared=True),
    "packed": by_lanczos(packed),
    "tiled": by_lanczos(layouts.tiled),
    "mixed": solve_mixed,
}
SOLVERS = [*QUICK_SOLVERS.values(), solve_dense, solve_plain, solve_restarted, leading_eigenpairs]


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    with threadpool_limits(1):
        yield


def assert_all_right(residual, count):
    """A quick solver may decline; none may be wrong."""
    for solve in SOLVERS:
        spectrum = solve(residual, count)
        if spectrum is not None or solve not in QUICK_SOLVERS.values():
            assert_right(spectrum, residual, count)


@st.composite
def model_residuals(draw, sizes):
    model, densities = draw(
        st.sampled_from(
            [
                ("erdos_renyi", [0, 0.002, 0.01, 0.05, 0.3, 0.99, 1]),
                ("rmat", [0.002, 0.01, 0.05, 0.3, 0.9]),
                ("chung_lu", [0.002, 0.01, 0.05, 0.3, 0.9]),
                ("erdos_renyi_count", [0.01, 0.2, 3, 1e6]),
                ("chung_lu_count", [0.02, 0.133, 1, 1000]),
            ]
        )
    )
    n = draw(st.sampled_from(sizes))
    clique = draw(st.sampled_from([0, 0, n // 16, n // 2]))
    return drawn(model, n, draw(st.sampled_from(densities)), draw(st.integers(0, 2**32)), clique)


@seeded
@given(model_residuals([128]), st.sampled_from([1, 2, 3, 10, 25]))
def test_every_solver_on_the_models(residual, count):
    assert_all_right(residual, count)


@seeded
@given(model_residuals([2, 4, 32, 64, 256]), st.sampled_from([0, 0.01, 0.12, 0.5, 1]))
def test_the_chosen_solver_on_the_models(residual, share):
    count = max(1, round(share * residual.graph.n))
    assert_right(leading_eigenpairs(residual, count), residual, count)


@pytest.mark.parametrize("count", [2, 20])
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(shape, count):
    graph = shaped(shape, 150)
    for residual in uniform(graph, 0), uniform(graph, 0.03), modularity(graph):
        assert_all_right(residual, count)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_whole_spectrum_of_awkward_shapes(shape):
    residual = modularity(shaped(shape, 203))
    assert_right(leading_eigenpairs(residual, 203), residual, 203)


@seeded
@given(st.integers(1, 70), st.integers(1, 4), st.booleans(), st.integers(0, 2**32), st.data())
def test_any_size_and_any_rank_of_expectation(n, rank, weighted, seed, data):
    rng = np.random.default_rng(seed)
    graph, clipped = (
        graph_of(rng.poisson(rate, (n, n)), weighted=weighted) for rate in (0.2, 0.02)
    )
    core = rng.normal(size=(rank, rank))
    residual = Residual(graph, Expectation(rng.random((rank, n)), core + core.T, clipped))
    count = data.draw(st.integers(1, n))
    for solve in leading_eigenpairs, solve_plain:
        assert_right(solve(residual, count), residual, count)
    for solve in QUICK_SOLVERS.values():
        if 4 * count <= n and (spectrum := solve(residual, count)) is not None:
            assert_right(spectrum, residual, count)


@pytest.mark.parametrize("n", [199, 200, 208, 255])
@pytest.mark.parametrize("model", ["erdos_renyi", "chung_lu_count"])
def test_two_panels_of_columns(monkeypatch, model, n):
    monkeypatch.setattr(layouts, "_WIDEST_SINGLE_PANEL", 0)
    residual = drawn(model, n, 0.1, clique=12)
    assert len(layouts.sliced(residual)[0].ends) == 2
    assert_right(QUICK_SOLVERS["sliced"](residual, 5), residual, 5)


@pytest.mark.parametrize("split", [0, *10.0 ** np.arange(-15, -2)])
def test_nearly_repeated_eigenvalues(split):
    for seed in range(3):
        half = drawn("erdos_renyi", 70, 0.1, seed).graph.adjacency
        graph = graph_of(sparse.block_diag([half, half * (1 + split)]), weighted=True)
        for count in 1, 2, 7:
            assert_all_right(uniform(graph, 0), count)


@pytest.mark.parametrize("split", [0, *10.0 ** np.arange(-14, -5, 0.5)])
def test_more_nearly_repeated_eigenvalues_than_there_are_starts(split):
    for seed, size in itertools.product(range(4), (6, 11, 20)):
        noise = drawn("chung_lu_count", 128, 0.1, seed).graph.adjacency
        cliques = [(1 - np.eye(size)) * (1 + copy * split) for copy in range(3)]
        residual = uniform(graph_of(sparse.block_diag([noise, *cliques]), weighted=True), 0)
        for count in 2, 5, 20:
            if (spectrum := QUICK_SOLVERS["sliced"](residual, count)) is not None:
                assert_right(spectrum, residual, count)


@pytest.mark.parametrize("solver", QUICK_SOLVERS)
@pytest.mark.parametrize(
    ("model", "density"), [("erdos_renyi", 0.05), ("rmat", 0.1), ("chung_lu", 0.3)]
)
def test_quick_solvers_accept_ordinary_graphs(solver, model, density):
    for count, clique in (2, 0), (2, 20), (30, 0), (30, 20):
        residual = drawn(model, 256, density, count, clique)
        assert_right(QUICK_SOLVERS[solver](residual, count), residual, count)


@pytest.mark.parametrize("place", [0, 1, 2, 9, 29])
def test_lanczos_sees_a_repeat_wherever_it_lies(place):
    """Two separate loops repeat an eigenvalue, here set just above the one at ``place``."""
    for seed in range(20):
        noise = drawn("erdos_renyi", 300, 0.04, seed).graph.adjacency
        values = np.linalg.eigvalsh(noise.toarray())[::-1]
        repeated = (values[place] + (values[place - 1] if place else values[0] + 1)) / 2
        graph = graph_of(sparse.block_diag([noise, repeated * np.eye(2)]), weighted=True)
        assert QUICK_SOLVERS["sliced"](uniform(graph, 0), place + 1) is None
        if place:
            assert_right(
                QUICK_SOLVERS["sliced"](uniform(graph, 0), place), uniform(graph, 0), place
            )


@pytest.mark.parametrize(("model", "density"), [("erdos_renyi", 0.02), ("chung_lu_count", 0.133)])
def test_lanczos_is_not_put_off_by_its_own_echoes(model, density):
    """On the way to 50 eigenvalues the first are found many times over."""
    for seed in range(10):
        residual = drawn(model, 512, density, seed)
        # A giant hub makes the product mostly cancellation, which is left to the dense solver.
        if residual.graph.degrees.max() < 100 * np.linalg.norm(residual.dense(), 2):
            assert_right(QUICK_SOLVERS["sliced"](residual, 50), residual, 50)


@pytest.mark.parametrize("model", ["erdos_renyi", "rmat", "chung_lu"])
def test_lanczos_may_run_out_of_directions_and_still_answer(model):
    """So few edges give fewer than 100 distinct eigenvalues, and 50 steps make 100 vectors."""
    answered = 0
    for seed in range(100):
        residual = drawn(model, 128, 0.008, seed)
        if (spectrum := lanczos.solve_lanczos(layouts.sliced(residual), 2, 200, 50)) is not None:
            assert_right(spectrum, residual, 2)
            answered += 1
    assert answered > 50


def test_a_basis_that_does_not_fit_is_computed_again(monkeypatch):
    residual = drawn("erdos_renyi", 256, 0.05)
    whole = QUICK_SOLVERS["sliced"](residual, 10)
    monkeypatch.setattr(basis, "BASIS_BYTES", 50_000)
    in_parts = QUICK_SOLVERS["sliced"](residual, 10)
    assert 0 < np.abs(in_parts.vectors - whole.vectors).max() < 1e-6
    assert_right(in_parts, residual, 10)


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
@pytest.mark.parametrize("n", [127, 128, 134, 143])
def test_weights_that_do_not_fit_in_the_planes(n, depth):
    """Around a word's end. At n = 64, Lanczos could exhaust the space and decline to answer."""
    weights = np.random.default_rng(n).choice([0, 1, 2, 3, 4, 7, 8, 15, 16, 256, 0.5, -1], (n, n))
    residual = uniform(graph_of(weights, weighted=True), 1)
    misfits = int((~np.isin(residual.graph.weights, range(2**depth))).sum())
    packing = planes.best_packing(residual.graph)[0]._replace(planes=depth, extras=misfits)
    solve = by_lanczos(lambda r: layouts.packed(r, packing))
    assert_right(solve(residual, 3), residual, 3)


@pytest.fixture
def degrees(monkeypatch):
    """Filter small graphs too, and list the degree of each polynomial that is used."""
    used = []

    def noting(n, most_steps, *roots):
        used.extend(len(own) + 1 for own in roots)
        return basis.Basis(n, most_steps, *roots)

    monkeypatch.setattr(lanczos, "_LARGE_BASIS_BYTES", 0)
    monkeypatch.setattr(lanczos, "Basis", noting)
    return used


@pytest.mark.parametrize("count", [1, 2, 6])
@pytest.mark.parametrize("model", ["erdos_renyi", "erdos_renyi_count", "block_model"])
def test_a_polynomial_of_the_residual_gives_its_eigenpairs(degrees, model, count):
    residual = drawn(model, 600, 0.03, count)
    assert_right(QUICK_SOLVERS["sliced"](residual, count), residual, count)
    assert degrees[0] >= 3


def test_a_polynomials_run_that_does_not_fit_is_judged_alike_in_every_part(degrees):
    """The expectation is large enough to set the floor of the residuals."""
    residual = drawn("erdos_renyi", 600, 0.5)
    whole = QUICK_SOLVERS["sliced"](residual, 2)
    with basis.basis_limit(1):
        in_parts = QUICK_SOLVERS["sliced"](residual, 2)
    assert len(degrees) == 2
    assert in_parts.noise == whole.noise
    assert 0 < np.abs(in_parts.vectors - whole.vectors).max() < 1e-15


def test_a_polynomial_hides_no_repeat_and_is_not_used_beside_an_outlier(degrees):
    residual = drawn("erdos_renyi", 600, 0.02, clique=40)
    assert_right(QUICK_SOLVERS["sliced"](residual, 2), residual, 2)
    assert not degrees
    for seed in range(10):
        noise = drawn("erdos_renyi", 400, 0.04, seed)
        repeated = np.linalg.eigvalsh(noise.dense())[-3:-1].mean()
        graph = graph_of(
            sparse.block_diag([noise.graph.adjacency, repeated * np.eye(2)]), weighted=True
        )
        factors = np.append(np.ones(400), [0, 0])[None]
        residual = Residual(graph, Expectation(factors, np.array([[0.04]])))
        assert QUICK_SOLVERS["sliced"](residual, 3) is None
        assert_right(QUICK_SOLVERS["sliced"](residual, 2), residual, 2)
    assert len(degrees) == 20


def test_the_same_bits_whatever_came_before_and_in_any_thread():
    cases = [
        (drawn(model, n, density), count)
        for model, density in [("rmat", 0.01), ("chung_lu", 0.1), ("erdos_renyi_count", 1)]
        for n in (128, 256)
        for count in (2, 30, n)
    ]

    def bits(case):
        spectrum = leading_eigenpairs(*case)
        return spectrum.values.tobytes(), spectrum.vectors.tobytes()

    in_order = [bits(case) for case in cases]
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(bits, cases[::-1])) == in_order[::-1]


def test_a_result_outlives_the_next_call():
    for count in 2, 30, 256:
        spectrum = leading_eigenpairs(drawn("rmat", 256, 0.1), count)
        before = spectrum.vectors.copy()
        leading_eigenpairs(drawn("rmat", 256, 0.1, seed=1), count)
        np.testing.assert_array_equal(spectrum.vectors, before)


@pytest.mark.parametrize("cliques", [0, 3])
def test_a_graph_far_too_large_to_hold_dense(cliques):
    """Each separate clique on 30 nodes has the eigenvalue 29, far above the rest."""
    noise = drawn("rmat", 2**15, 4 / 2**15).graph.adjacency
    clique = sparse.coo_array(np.ones((30, 30)) - np.eye(30))
    residual = uniform(graph_of(sparse.block_diag([noise, *[clique] * cliques])), 0)
    spectrum = leading_eigenpairs(residual, 4)
    rest = sparse.linalg.eigsh(noise, 4, which="LA", v0=np.ones(2**15))[0]
    expected = sorted([*rest, *[29] * cliques], reverse=True)[:4]
    np.testing.assert_allclose(spectrum.values, expected, rtol=1e-10)
    assert spectrum.distinct == (expected.index(29) if cliques else 4)
    images = residual @ spectrum.vectors.T
    np.testing.assert_allclose(images, spectrum.vectors.T * spectrum.values, atol=1e-5)


@pytest.mark.parametrize("density", [0.05, 0.3])
def test_every_l1_norm_of_a_full_spectrum_is_exact_to_five_places(density):
    """A statistic of 100 magnifies an error in the norms' quartiles some 500 times."""
    residual = drawn("erdos_renyi", 512, density)
    norms = np.abs(leading_eigenpairs(residual, 512).vectors).sum(axis=1, dtype=float)
    exact = np.abs(np.linalg.eigh(residual.dense())[1]).sum(axis=0)[::-1]
    np.testing.assert_allclose(norms, exact, rtol=0, atol=1e-5)


@needs_openblas
@pytest.mark.parametrize("density", [0.002, 0.01, 0.04])
def test_a_null_space_gets_the_same_kind_of_basis_as_from_numpy(density):
    ours, exact = [], []
    for seed in range(100):
        residual = drawn("rmat", 128, density, seed)
        ours.append(np.abs(leading_eigenpairs(residual, 128).vectors).sum(axis=1).mean())
        exact.append(np.abs(np.linalg.eigh(residual.dense())[1]).sum(axis=0).mean())
    assert abs(np.mean(ours) - np.mean(exact)) < 0.2 * np.std(exact)
