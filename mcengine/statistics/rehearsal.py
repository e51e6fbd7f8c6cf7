"""Small calls that compile the solvers and the spectral tests, for workers to share out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import band_pairs, basis, combination, dense, divide, layout_of, tridiagonal
from mcengine.spectra.choice import Route, choose_route
from mcengine.spectra.filtered import extremes
from mcengine.spectra.recurrence import LEDGER_WIDTH
from mcengine.spectra.spectrum import NOISE, Spectrum
from mcengine.statistics import chi_square, l1_norm
from mcengine.statistics.stack import Stack

#: It compiles nothing, but whoever takes it knows that the cache was empty.
FIRST = "beginning"
_NODES = 64


def parts(n: int, pairs: float, count: int, *, weighted: bool) -> dict[str, Callable[[], object]]:
    """What a cell needs, by name. The long calls come first, so that the workers end together."""
    route = choose_route(n, pairs, count, "even" if weighted else None)
    calls: dict[str, Callable[[], object]] = {FIRST: lambda: None}
    by_lanczos = route.method not in ("mixed", "dense")
    # The dense solver takes over whenever an eigenvalue repeats, which small graphs soon see.
    in_double = route.method == "dense" or (n <= 256 and route.fallback == "dense")
    if by_lanczos:
        calls["convergence"] = _look
        calls[f"{route.method} steps"] = partial(_steps, route)
    if in_double or not by_lanczos:
        calls["eigenvalues"] = lambda: band_pairs.leading_values(_band(), 1, 1e-3)
    if route.method == "mixed":
        calls["mixed solver"] = lambda: dense.solve_mixed(_residual(), 3)
    # Erdős–Rényi graphs have isolated nodes below about this degree, and others sooner.
    if route.method == "dense" and 8 * count >= n and 2 * pairs < 4 * n:
        calls["division"] = lambda: divide.eigenpairs(_band(), 1)
        if 3 * count >= n:
            calls["delayed reduction"] = lambda: dense.reduce_in_double(_residual(), delay=True)
    if in_double:
        calls["reduction"] = partial(_reduce_and_restore, min(count, _NODES))
        calls["eigenvectors"] = lambda: tridiagonal.eigenvectors(_band(), np.ones(1), 1)
    if by_lanczos and count > 2:
        calls["later eigenvectors"] = _combine_later
    if by_lanczos and route.squared:
        calls["parabola"] = lambda: extremes(np.zeros((1, LEDGER_WIDTH)), 0)
    if count > 1:
        calls["chi-square"] = lambda: chi_square.whole_table(_stack())
    if count > 2:
        calls["L1 norms"] = lambda: l1_norm.against_own_norms(0, _stack(), m=3)
    return calls


def _look() -> None:
    combination.conclude(*_run(), np.empty(2), np.empty((0, 0)), np.empty((0, 0)))


def _combine_later() -> None:
    combination.conclude_later(*_run(), np.empty((2, 1)), np.empty((2, 2)), 0)


def _run() -> tuple[Floats, int, Floats, int, int, Nodes]:
    """One step that found nothing."""
    return np.zeros((2, LEDGER_WIDTH)), 1, np.zeros((2, 32)), 0, 0, np.zeros(1, np.int32)


def _reduce_and_restore(count: int) -> None:
    dense.restore_quickly(dense.reduce_in_double(_residual()), np.eye(count, _NODES))


def _band() -> Floats:
    return np.full((2, 4), 0.1)


def _residual() -> Residual:
    chosen = np.triu(np.random.default_rng(0).random((_NODES, _NODES)) < 0.2)
    rows, cols = (ends.astype(np.int32) for ends in np.nonzero(chosen))
    return Residual(Graph(_NODES, rows, cols), Expectation(np.ones((1, _NODES)), np.array([[0.2]])))


def _steps(route: Route) -> None:
    basis.Basis(_NODES, 1).advance(layout_of(_residual(), route)[0], 0, 1)


def _stack() -> Stack:
    """One that needs no solver."""
    return Stack([Spectrum(np.ones(3), np.eye(3, _NODES), 3, NOISE)])
