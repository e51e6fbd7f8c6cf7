"""Eigensolvers and the choice between them."""

import numpy as np

from mcengine.graphs.residual import Residual
from mcengine.spectra.spectrum import Spectrum

__all__ = ["Spectrum", "leading_eigenpairs", "solver_bytes", "solver_seconds"]


def leading_eigenpairs(residual: Residual, count: int) -> Spectrum:
    values, vectors = np.linalg.eigh(residual.dense())
    values = values[::-1]
    ties = np.flatnonzero(-np.diff(values) <= 1e-9 * max(1.0, np.abs(values).max()))
    distinct = min(count, int(ties[0])) if ties.size else count
    return Spectrum(values[:count], vectors.T[::-1][:count].copy(), distinct, 1e-10)


def solver_seconds(n: int, pairs: float, count: int) -> float:
    """A rough time for one decomposition, before any has been measured."""
    return 2e-10 * n**3


def solver_bytes(n: int, pairs: float, count: int) -> float:
    """The peak memory of one decomposition."""
    return 32.0 * n * n
