"""Dense solvers: LAPACK reduces to tridiagonal form and back, and our kernels work in between."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigh, get_lapack_funcs

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.residual import Residual
from mcengine.spectra import tridiagonal
from mcengine.spectra.layouts import weights_of
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum, summarise

Matrix = NDArray[np.floating]

#: Single precision mixes eigenvectors whose gap is below this share of the typical eigenvalue.
_CLOSE = 2e-4


@kernel()
def _add_pairs(upper: Floats, rows: Nodes, cols: Nodes, weights: Floats) -> None:
    for i in range(rows.size):
        upper[np.uint32(rows[i]), np.uint32(cols[i])] += weights[i] if weights.size else 1.0


def _assemble(residual: Residual) -> Floats:
    """The lower triangle of B in Fortran order, after one spare column."""
    n, expectation = residual.graph.n, residual.expectation
    padded = np.zeros((n, n + 1), order="F")
    factors = expectation.factors
    blas.dgemm(-1.0, factors.T, expectation.core @ factors, 1.0, padded[:, 1:], overwrite_c=True)
    for graph in residual.graph, expectation.clipped:
        if graph is not None:
            _add_pairs(padded.T[1:], graph.rows, graph.cols, weights_of(graph))
    return padded


def _decompose(padded: Matrix, count: int, separation: float) -> tuple[Floats, Matrix, float]:
    """Leading values (one extra), vectors and the norm, in the precision of ``padded``."""
    n = len(padded)
    reduce, divide, restore = get_lapack_funcs(("sytrd", "stevd", "ormqr"), (padded,))
    _, main, side, tau, _ = reduce(padded[:, 1:], lower=True, lwork=32 * n, overwrite_a=True)
    diagonal, off, scalars = main.astype(np.float64), np.zeros(n), np.zeros(n, padded.dtype)
    off[:-1], scalars[1:] = side, tau
    norm = tridiagonal.norm_bound(diagonal, off)
    diagonal, off = diagonal / norm, off / norm

    values, copies = tridiagonal.eigenvalues_below(
        diagonal, off, tridiagonal.BOUND, count + 1, 4e-16
    )
    if copies.max() == 1 and (values[:-1] - values[1:]).min() > separation:
        vectors = tridiagonal.eigenvectors(diagonal, off, values[:count])[0]
        values *= norm
    else:
        # Divide and conquer gives a repeated eigenvalue the same kind of basis as numpy's eigh.
        values, columns, failed = divide(main, side)
        if failed:
            raise np.linalg.LinAlgError("the eigenvalues did not converge")
        values, vectors = values[::-1].astype(np.float64), columns.T[::-1][:count]

    # With the spare column as a first, trivial reflector, the reflectors are those of a QR.
    columns = np.ascontiguousarray(vectors, padded.dtype).T
    work = 64 * (count + 65)
    columns = restore("L", "N", padded[:, :n], scalars, columns, work, overwrite_c=True)[0]
    return values, columns.T, norm


def solve_dense(residual: Residual, count: int) -> Spectrum:
    """Double precision throughout."""
    padded = _assemble(residual)
    if len(padded) == 1:
        return Spectrum(padded[0, 1:], np.ones((1, 1)), 1, NOISE)
    return summarise(*_decompose(padded, count, 100 * TIE))


def solve_mixed(residual: Residual, count: int) -> Spectrum:
    """The whole spectrum in single precision, then double precision wherever that shows."""
    padded = _assemble(residual)
    lower, n = padded[:, 1:], len(padded)
    values, vectors, norm = _decompose(padded.astype(np.float32, order="F"), n, 1e-13)
    close = values[:-1] - values[1:] <= _CLOSE * np.sqrt(values @ values / n)
    if close[:2].any() or close.sum() > n // 3:
        return summarise(*_decompose(padded, count, 100 * TIE))
    _separate(lower, values, vectors, close)
    _refine_leading(lower, values, vectors)
    return summarise(values, vectors[:count], norm)


def _separate(lower: Floats, values: Floats, vectors: Matrix, close: NDArray[np.bool]) -> None:
    """Rayleigh-Ritz within each run of close eigenvalues, whose joint span is accurate."""
    edges = np.flatnonzero(np.diff(close, prepend=False, append=False)).reshape(-1, 2)
    if not edges.size:
        return
    members = np.concatenate([np.arange(first, last + 1) for first, last in edges])
    spans = vectors[members].astype(np.float64)
    images = blas.dsymm(1.0, lower, spans.T, lower=True).T
    done = 0
    for first, last in edges:
        run = slice(done, done + last + 1 - first)
        span, done = spans[run], run.stop
        ritz, rotation = eigh(span @ images[run].T, span @ span.T, check_finite=False)
        values[first : last + 1] = ritz[::-1]
        vectors[first : last + 1] = rotation.T[::-1] @ span


def _refine_leading(lower: Floats, values: Floats, vectors: Matrix) -> None:
    """Newton's method on the first two eigenpairs, with the whole basis as the inverse."""
    for j in range(2):
        vector = vectors[j].astype(np.float64)
        for _ in range(8):
            image = blas.dsymv(1.0, lower, vector, lower=True)
            values[j] = vector @ image / (vector @ vector)
            gaps = values - values[j]
            gaps[j] = np.inf
            errors = vectors @ (image - values[j] * vector).astype(np.float32) / gaps
            vector -= errors.astype(np.float32) @ vectors
            if errors @ errors < (10 * NOISE) ** 2:
                break
        vectors[j] = vector / np.sqrt(vector @ vector)
