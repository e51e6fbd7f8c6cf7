"""Small calls that compile the solvers and the spectral tests, for workers to share out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mcengine._compiled import Floats
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import bisection, dense, divide, layout_of, tridiagonal
from mcengine.spectra.basis import Basis
from mcengine.spectra.choice import Route, choose_route
from mcengine.spectra.convergence import look
from mcengine.spectra.lanczos import solve_lanczos
from mcengine.spectra.recurrence import LEDGER_WIDTH
from mcengine.spectra.spectrum import NOISE, Spectrum
from mcengine.statistics import chi_square, l1_norm
from mcengine.statistics.sample import Sample

#: Calls by name. Those of one stage share no large kernel.
Stage = dict[str, Callable[[], object]]

#: The call that every cell needs, and that is taken first.
FIRST = "norm"
_NODES = 64


def stages(n: int, pairs: float, count: int, *, weighted: bool) -> list[Stage]:
    """What a cell needs. The second stage builds on the kernels of the first."""
    route = choose_route(n, pairs, count, "even" if weighted else None)
    by_lanczos = route.method not in ("mixed", "dense")
    # It takes over whenever an eigenvalue repeats, which small graphs soon see.
    by_dense = route.method == "dense" or n <= 256
    parts: Stage = {FIRST: lambda: bisection.normalise(_band())}
    ways = "Lanczos " * by_lanczos + "dense " * by_dense
    parts[f"{ways}eigenvalues"] = partial(_eigenvalues, by_lanczos, by_dense)
    wholes: Stage = {}
    if by_lanczos:
        parts[f"{route.method} steps"] = partial(_steps, route)
        wholes["Lanczos solver"] = lambda: solve_lanczos(*layout_of(_residual(), route), 3, 99, 30)
    if by_dense:
        parts["reduction"] = lambda: dense.reduce_in_double(_residual()).restore(np.eye(3, _NODES))
        parts["eigenvectors"] = lambda: tridiagonal.eigenvectors(_band(), np.ones(1))
        wholes["dense solver"] = lambda: dense.solve_dense(_residual(), 3)
    # Erdős–Rényi graphs have isolated nodes below about this degree, and others sooner.
    if route.method == "dense" and 8 * count >= n and 2 * pairs < 4 * n:
        parts["division"] = lambda: divide.eigenpairs(_band(), 1)
        if 3 * count >= n:
            parts["delayed reduction"] = lambda: dense.reduce_in_double(_residual(), delay=True)
    if route.method == "mixed":
        wholes["mixed solver"] = lambda: dense.solve_mixed(_residual(), 3)
    if count > 1:
        parts["chi-square"] = lambda: chi_square.whole_table(_sample())
    if count > 2:
        parts["L1 norms"] = lambda: l1_norm.against_own_norms(0, _sample(), m=3)
    return [parts, wholes]


def _eigenvalues(by_lanczos: bool, by_dense: bool) -> None:
    """One worker compiles both ways, which have much of their code in common."""
    if by_lanczos:
        look(np.zeros((2, LEDGER_WIDTH)), 1, 1, 0.0, np.empty(2), np.empty((2, 2)))
    if by_dense or not by_lanczos:
        bisection.largest_eigenvalues(_band(), 1, 1e-3)


def _band() -> Floats:
    return np.full((2, 4), 0.1)


def _residual() -> Residual:
    chosen = np.triu(np.random.default_rng(0).random((_NODES, _NODES)) < 0.2)
    rows, cols = (ends.astype(np.int32) for ends in np.nonzero(chosen))
    return Residual(Graph(_NODES, rows, cols), Expectation(np.ones((1, _NODES)), np.array([[0.2]])))


def _steps(route: Route) -> None:
    Basis(layout_of(_residual(), route)[0], _NODES, 1).advance_to(1)


def _sample() -> Sample:
    """One that needs no solver."""
    sample = Sample(_residual(), 3)
    sample.shared(("spectrum", 3), lambda: Spectrum(np.ones(3), np.eye(3, _NODES), 3, NOISE))
    return sample
