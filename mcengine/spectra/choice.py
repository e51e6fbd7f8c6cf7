"""Which solver is quickest, and what it costs.

The constants are fixed, not measured at run time, so that every worker takes the same route.
"""

from typing import Literal, NamedTuple

from mcengine.graphs.graph import Graph
from mcengine.spectra.basis import BASIS_BYTES
from mcengine.spectra.restarted import basis_size

Method = Literal["sliced", "tiled", "mixed", "dense"]

#: Up to this many nodes, a repeated eigenvalue is settled on the dense matrix.
_LARGEST_DENSE = 2048


class Route(NamedTuple):
    method: Method
    seconds: float
    #: When Lanczos gives up.
    most_steps: int
    #: Whether the dense solver, not the restarted one, takes over when the method gives up.
    dense_fits: bool


def choose_route(n: int, pairs: float, count: int, *, weighted: bool) -> Route:
    steps = _lanczos_steps(n, count)
    lanczos = 1.2e-4 + steps * (1.8e-9 * n + 8e-11 * n * count + 1.8e-7 * count)
    cubic = (4.5e-11 * n + 7e-11 * count) * n * n
    both = 5e-9 * n * n + 1e-8 * n * count + 2e-9 * pairs
    seconds: dict[Method, float] = {"dense": 1e-4 + both + cubic}
    if 4 * count <= n and n >= 64:
        # Deeper in the spectrum, gaps are too small for single precision to keep L1 within 0.01.
        seconds["mixed"] = 4e-4 + both + 0.45 * cubic
        seconds["sliced"] = lanczos + steps * pairs * (1.2e-9 if weighted else 0.7e-9)
        seconds["tiled"] = lanczos + steps * n * n * 1.2e-10
    method = min(seconds, key=seconds.__getitem__)
    dense_fits = n <= _LARGEST_DENSE or method != "sliced" or 8 * count > n
    return Route(method, seconds[method], int((3 if dense_fits else 12) * steps), dense_fits)


def likely_nullity(graph: Graph, count: int) -> int:
    """At least about how often 0 repeats among the leading eigenvalues.

    It lies in the middle of the spectrum, and its commonest cause is isolated nodes.
    """
    if 3 * count < graph.n or graph.rows.size > 30 * graph.n:
        return 0
    return int((graph.degrees == 0).sum())


def _lanczos_steps(n: int, count: int) -> float:
    """About how many an Erdős–Rényi graph takes; graphs with hubs take fewer."""
    return float(n ** (1 / 3) * (7.3 + 0.85 * count**0.83))


def solver_seconds(n: int, pairs: float, count: int) -> float:
    """A rough time for one decomposition, before any has been measured."""
    return choose_route(n, pairs, count, weighted=False).seconds


def solver_bytes(n: int, pairs: float, count: int) -> float:
    """The peak memory of one decomposition, whichever solver ends up doing it."""
    route = choose_route(n, pairs, count, weighted=False)
    if route.dense_fits:
        return 32.0 * n * n
    lanczos = min(BASIS_BYTES, 16.0 * n * route.most_steps) + 8.0 * n * (3 * count + 48)
    return max(lanczos, 8.0 * n * (2 * basis_size(count) + 3 * count)) + 24 * pairs
