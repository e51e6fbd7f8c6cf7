"""Eigensolvers and the choice between them."""

from mcengine.graphs.residual import Residual
from mcengine.spectra import layouts
from mcengine.spectra.choice import (
    MOST_COPIES,
    Route,
    first_look,
    is_worth_squaring,
    route_of,
    solver_bytes,
    solver_seconds,
)
from mcengine.spectra.dense import solve_dense, solve_mixed
from mcengine.spectra.lanczos import solve_lanczos
from mcengine.spectra.plain import solve_plain
from mcengine.spectra.planes import BINARY, Packing
from mcengine.spectra.relaxation import is_worth_relaxing, solve_relaxed
from mcengine.spectra.repeats import repeated
from mcengine.spectra.restarted import solve_restarted
from mcengine.spectra.spectrum import Spectrum
from mcengine.spectra.squares import solve_squared

__all__ = ["Spectrum", "layout_of", "leading_eigenpairs", "solver_bytes", "solver_seconds"]

_FALLBACKS = {"plain": solve_plain, "dense": solve_dense, "restarted": solve_restarted}


def leading_eigenpairs(residual: Residual, count: int) -> Spectrum:
    """The ``count`` algebraically largest eigenpairs. The same input gives the same bits."""
    is_squared = residual.graph.weights is not None and is_worth_squaring(residual, count)
    if is_squared and (spectrum := solve_squared(residual, count)):
        return spectrum
    route, packing = route_of(residual, count)
    if route.method == "dense":
        spectrum = None
    elif route.method == "mixed":
        spectrum = solve_mixed(residual, count)
    else:
        layout, look = layout_of(residual, route, packing), first_look(residual, route)
        if is_worth_relaxing(layout, count, look):
            spectrum = solve_relaxed(layout, count, route.most_steps, look)
        else:
            spectrum = solve_lanczos(layout, count, route.most_steps, look, route.squared)
    return spectrum or _FALLBACKS[route.fallback](residual, count)


def layout_of(residual: Residual, route: Route, packing: Packing | None = BINARY) -> layouts.Layout:
    """The operator that a Lanczos route multiplies by."""
    if route.method == "packed" and packing is not None:
        return layouts.packed(residual, packing)
    if route.method != "sliced":
        return layouts.tiled(residual)
    if route.repeated and residual.graph.weights is not None:
        residual = Residual(repeated(residual.graph, MOST_COPIES), residual.expectation)
    return layouts.sliced(residual)
