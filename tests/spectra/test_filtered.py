"""Lanczos on polynomials of the residual, against NumPy's polynomials and dense ``eigh``."""

import numpy as np
import pytest
from scipy import sparse

from mcengine.spectra import filtered, lanczos, layouts
from mcengine.spectra.basis import Basis, first_step
from mcengine.spectra.filtered import Chebyshev, Parabola
from tests.spectra.awkward import assert_right, drawn, graph_of, uniform


def squared(residual, count):
    return lanczos.solve_lanczos(layouts.sliced(residual), count, 1500, 3 * count, squared=True)


@pytest.fixture
def runs(monkeypatch):
    """The degree of each polynomial that is run until it converges."""
    degrees, converge = [], lanczos.converge

    def noting(basis, *rest):
        degrees.append(basis.degree)
        return converge(basis, *rest)

    monkeypatch.setattr(lanczos, "converge", noting)
    return degrees


def value_of(polynomial, points):
    return points * np.prod(points[:, None] - polynomial.roots, axis=1)


@pytest.mark.parametrize("degree", [3, 5, 7, 9, 11])
def test_the_roots_make_chebyshevs_polynomial_less_a_constant(degree):
    polynomial, points = Chebyshev(-0.4, 7.0, degree), np.linspace(-8, 8, 41)
    known = np.polynomial.Chebyshev.basis(degree, domain=[-7.4, 6.6])
    scaled = value_of(polynomial, points) / (2 * 3.5**degree)
    np.testing.assert_allclose(scaled, known(points) - known(0), atol=1e-11)


@pytest.mark.parametrize("polynomial", [Chebyshev(-0.4, 7.0, 5), Parabola(-2.0, 5.0)])
def test_the_inverse_undoes_the_polynomial_but_not_where_it_damps(polynomial):
    points = np.array([9.0, 7.5, 6.7])
    np.testing.assert_allclose(polynomial.inverse(value_of(polynomial, points)), points)
    assert polynomial.inverse(value_of(polynomial, np.array([9.0, -1.0]))) is None


@pytest.mark.parametrize("model", ["erdos_renyi", "rmat", "chung_lu_count"])
def test_the_extremes_and_the_quadratic_form(model):
    residual = drawn(model, 300, 0.05)
    (operator, places), matrix = layouts.sliced(residual), residual.dense()
    run, ends = Basis(300, 40), np.linalg.eigvalsh(matrix)[[0, -1]]
    run.advance(operator, 0, 40)
    assert filtered.extremes(run.ledger, 40) == pytest.approx(ends, rel=2e-3)
    early = filtered.extremes(run.ledger, 5) / ends
    assert ((early > 0) & (early < 1.002)).all()
    x = np.random.default_rng(0).normal(size=300)
    assert first_step((operator, places), x[None])[0].item() == pytest.approx(x @ matrix @ x)


@pytest.mark.parametrize("model", ["erdos_renyi", "rmat", "chung_lu", "block_model"])
def test_a_parabola_serves_ordinary_sparse_graphs(runs, model):
    residual = drawn(model, 512, 0.02)
    assert_right(squared(residual, 40), residual, 40)
    assert runs == [2]


def test_a_parabola_is_not_used_beside_an_outlier(runs):
    residual = drawn("erdos_renyi", 512, 0.02, clique=100)
    assert_right(squared(residual, 20), residual, 20)
    assert runs == [1]


@pytest.mark.parametrize("rank", [0, 1, 10, 19])
def test_a_negative_eigenvalue_is_never_taken_for_its_mirror_image(monkeypatch, runs, rank):
    """One loop lies so far down that the parabola puts it at this rank among the leaders."""
    noise, parabola = drawn("erdos_renyi", 400, 0.03).graph.adjacency, Parabola(-3.0, 6.0)
    values = np.linalg.eigvalsh(noise.toarray())[::-1]
    mirrored = (values[rank] + (values[rank - 1] if rank else values[0] + 1)) / 2
    loop = [[2 * parabola.centre - mirrored]]
    residual = uniform(graph_of(sparse.block_diag([noise, loop]), weighted=True), 0)
    monkeypatch.setattr(Parabola, "after", lambda *_: parabola)
    assert_right(squared(residual, 20), residual, 20)
    assert runs == [2, 1]


@pytest.mark.parametrize("place", [0, 1, 9, 29])
def test_a_parabola_hides_no_repeat(runs, place):
    for seed in range(10):
        noise = drawn("erdos_renyi", 300, 0.02, seed).graph.adjacency
        values = np.linalg.eigvalsh(noise.toarray())[::-1]
        repeated = (values[place] + (values[place - 1] if place else values[0] + 1)) / 2
        graph = graph_of(sparse.block_diag([noise, repeated * np.eye(2)]), weighted=True)
        assert squared(uniform(graph, 0), 30) is None
    assert runs == [2] * 10
