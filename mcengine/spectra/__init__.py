"""Eigensolvers and the choice between them."""

from mcengine.graphs.residual import Residual
from mcengine.spectra.dense import solve_dense, solve_mixed
from mcengine.spectra.spectrum import Spectrum

__all__ = ["Spectrum", "leading_eigenpairs", "solver_bytes", "solver_seconds"]


def leading_eigenpairs(residual: Residual, count: int) -> Spectrum:
    graph = residual.graph
    if graph.n >= 200 and count > graph.n // 4 and (graph.degrees == 0).sum() < 2:
        spectrum = solve_mixed(residual, count)
        if spectrum.distinct == count:
            return spectrum
    return solve_dense(residual, count)


def solver_seconds(n: int, pairs: float, count: int) -> float:
    """A rough time for one decomposition, before any has been measured."""
    return 3e-8 * n**2 + 1e-10 * n**3


def solver_bytes(n: int, pairs: float, count: int) -> float:
    """The peak memory of one decomposition."""
    return 32.0 * n * n
