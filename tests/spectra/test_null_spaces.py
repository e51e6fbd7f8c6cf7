"""Where eigenvalues repeat, the basis must be right, and of the kind that NumPy gives."""

import numpy as np
import pytest
from scipy import stats

from mcengine.spectra import dense, divide, leading_eigenpairs
from tests.spectra.awkward import (
    SHAPES,
    assert_right,
    drawn,
    modularity,
    needs_openblas,
    shaped,
    uniform,
)


@pytest.mark.parametrize("n", [1, 2, 3, 15, 16, 17, 32, 33, 34, 64, 65, 97, 130, 353])
def test_the_delayed_reduction_is_an_orthogonal_change_of_basis(n):
    for density in 0, min(1.3 / n, 0.5), 0.5:
        residual = drawn("erdos_renyi", n, density)
        reduced = dense.reduce_in_double(residual, delay=True)
        (diagonal, off), basis = reduced.band * reduced.norm, reduced.restore(np.eye(n))
        band = np.diag(diagonal) + np.diag(off[:-1], 1) + np.diag(off[:-1], -1)
        np.testing.assert_allclose(basis @ basis.T, np.eye(n), rtol=0, atol=1e-14)
        np.testing.assert_allclose(
            basis @ residual.dense() @ basis.T, band, rtol=0, atol=1e-14 * reduced.norm
        )


@pytest.mark.parametrize("count", [2, 30, 131])
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes_among_isolated_nodes(shape, count):
    small = shaped(shape, 100)
    graph = type(small)(131, small.rows, small.cols)
    for residual in uniform(graph, 0), uniform(graph, 0.03), modularity(graph):
        assert_right(dense.solve_dense(residual, count), residual, count)


@pytest.mark.parametrize("density", [0.001, 0.01, 0.02])
def test_large_graphs_with_null_spaces_of_any_size(density):
    residual = drawn("rmat", 512, density)
    assert_right(leading_eigenpairs(residual, 512), residual, 512)


def test_lapack_takes_over_if_divide_and_conquer_declines(monkeypatch):
    monkeypatch.setattr(divide, "eigenpairs", lambda band, count, roughly: None)
    residual = drawn("rmat", 128, 0.01)
    assert_right(dense.solve_dense(residual, 128), residual, 128)


@needs_openblas
@pytest.mark.parametrize(
    ("model", "density", "count"),
    [
        ("erdos_renyi", 0.01, 30),
        ("erdos_renyi", 0.01, 128),
        ("rmat", 0.002, 30),
        ("rmat", 0.01, 128),
        ("chung_lu", 0.01, 128),
        ("chung_lu", 0.05, 128),
    ],
)
def test_the_l1_norms_are_distributed_as_from_numpy(model, density, count):
    ours, exact = [], []
    for seed in range(400):
        residual = drawn(model, 128, density, seed)
        ours.append(np.abs(leading_eigenpairs(residual, count).vectors).sum(axis=1, dtype=float))
        exact.append(np.abs(np.linalg.eigh(residual.dense())[1][:, -count:]).sum(axis=0))
    for level in 0, 0.25, 0.5, 0.75:
        one, other = (np.quantile(norms, level, axis=1).round(4) for norms in (ours, exact))
        assert stats.ks_2samp(one, other, method="asymp").pvalue > 1e-4
