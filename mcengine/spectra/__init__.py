"""Eigensolvers and the choice between them."""

from mcengine.graphs.residual import Residual
from mcengine.spectra import layouts
from mcengine.spectra.choice import Route, choose_route, solver_bytes, solver_seconds
from mcengine.spectra.dense import solve_dense, solve_mixed
from mcengine.spectra.lanczos import solve_lanczos
from mcengine.spectra.restarted import solve_restarted
from mcengine.spectra.spectrum import Spectrum

__all__ = ["Spectrum", "leading_eigenpairs", "solver_bytes", "solver_seconds"]


def leading_eigenpairs(residual: Residual, count: int) -> Spectrum:
    """The ``count`` algebraically largest eigenpairs. The same input gives the same bits."""
    graph = residual.graph
    route = choose_route(graph.n, graph.rows.size, count, weighted=graph.weights is not None)
    if (spectrum := _attempt(route, residual, count)) is not None:
        return spectrum
    return (solve_dense if route.dense_fits else solve_restarted)(residual, count)


def _attempt(route: Route, residual: Residual, count: int) -> Spectrum | None:
    if route.method == "dense":
        return None
    if route.method == "mixed":
        return solve_mixed(residual, count)
    layout = layouts.sliced if route.method == "sliced" else layouts.tiled
    return solve_lanczos(*layout(residual), count, route.most_steps)
