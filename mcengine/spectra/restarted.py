"""The slow, sure way for a graph that is too large to hold dense and has repeated eigenvalues.

Thick-restart Lanczos (Wu and Simon, 2000) runs again and again, each time from a new start
orthogonal to all that was found, until a run finds nothing that belongs among the leaders.
"""

import numpy as np

from mcengine._compiled import Floats
from mcengine.graphs.residual import Residual
from mcengine.spectra.spectrum import TIE, Spectrum, summarise

_RESIDUAL = 1e-13
_MOST_RESTARTS = 5000


def basis_size(count: int) -> int:
    return 2 * count + 40


def solve_restarted(residual: Residual, count: int) -> Spectrum:
    """``count + basis_size(count)`` must be less than the number of nodes."""
    rng = np.random.default_rng(0)
    values, vectors = np.empty(0), np.empty((0, residual.graph.n))
    # Where graph and expectation cancel, rounding follows their size, not the residual's.
    norm = 1e-3 * float(residual.graph.degrees.max())
    while True:
        least = values[-1] if values.size else -np.inf
        more, found, norm = _converge(residual, vectors, count, least, norm, rng)
        if more[0] <= least + TIE * norm:
            return summarise(np.append(values, more[0]), vectors, norm or 1.0, 10 * _RESIDUAL)
        values = np.append(values, more)
        best = np.argsort(-values, kind="stable")[:count]
        values, vectors = values[best], np.vstack([vectors, found])[best]


def _converge(
    residual: Residual,
    known: Floats,
    count: int,
    least: float,
    norm: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, float]:
    """Eigenpairs orthogonal to ``known``: the first, and up to ``count`` above ``least``."""
    size, n = basis_size(count), residual.graph.n
    everything = np.empty((len(known) + size + 1, n))
    everything[: len(known)] = known
    basis, projected = everything[len(known) :], np.zeros((size + 1, size))
    basis[0], kept = _fresh_direction(known, rng), 0
    for _ in range(_MOST_RESTARTS):
        for j in range(kept, size):
            earlier, vector = everything[: len(known) + j + 1], residual @ basis[j]
            norm = max(norm, float(np.linalg.norm(vector)))
            projected[j, j] = basis[j] @ vector
            length = _orthogonalise(vector, earlier)
            exhausted = length <= _RESIDUAL * norm
            basis[j + 1] = _fresh_direction(earlier, rng) if exhausted else vector / length
            projected[j + 1, j] = 0.0 if exhausted else length
        values, mixtures = np.linalg.eigh(projected[:size])
        norm = max(norm, float(np.abs(values).max()))
        kept = (size + count) // 2
        values, mixtures = values[::-1][:kept], mixtures.T[::-1][:kept]
        couplings = projected[size, -1] * mixtures[:, -1]
        basis[:kept], basis[kept] = mixtures @ basis[:size], basis[size]
        wanted = max(1, int((values[:count] > least).sum()))
        if np.abs(couplings[:wanted]).max() <= _RESIDUAL * norm:
            return values[:wanted], basis[:wanted].copy(), norm
        projected[:] = 0.0
        projected[:kept, :kept], projected[kept, :kept] = np.diag(values), couplings
    raise ArithmeticError("the leading eigenvalues are too close together to be told apart")


def _orthogonalise(vector: Floats, rows: Floats) -> float:
    for _ in range(2):
        vector -= (rows @ vector) @ rows
    return float(np.linalg.norm(vector))


def _fresh_direction(rows: Floats, rng: np.random.Generator) -> Floats:
    vector: Floats = rng.standard_normal(rows.shape[1:])
    length = _orthogonalise(vector, rows)
    return vector / length
