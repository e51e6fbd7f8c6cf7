"""Which solver is quickest, and what it costs.

The constants are fixed, not measured at run time, so that every worker takes the same route.
"""

from typing import Literal, NamedTuple

from mcengine.spectra.lanczos import BASIS_BYTES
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
    lanczos = 1e-4 + steps * (4e-9 * n + 1e-10 * n * count + 1e-7 * count)
    seconds: dict[Method, float] = {"dense": 4e-8 * n * n + (4e-11 * n + 7e-11 * count) * n * n}
    if n >= 200 and count > n // 4:
        seconds["mixed"] = 0.7 * seconds["dense"]
    if 4 * count <= n and n >= 64:
        seconds["sliced"] = lanczos + steps * pairs * (1.2e-9 if weighted else 0.7e-9)
        seconds["tiled"] = lanczos + steps * n * n * 1.3e-10
    method = min(seconds, key=seconds.__getitem__)
    dense_fits = n <= _LARGEST_DENSE or method != "sliced" or 8 * count > n
    return Route(method, seconds[method], int((3 if dense_fits else 12) * steps), dense_fits)


def _lanczos_steps(n: int, count: int) -> float:
    """About how many an Erdős–Rényi graph takes; graphs with hubs take fewer."""
    return float(n ** (1 / 3) * 9.5 * count**0.47 + 2 * count)


def solver_seconds(n: int, pairs: float, count: int) -> float:
    """A rough time for one decomposition, before any has been measured."""
    return choose_route(n, pairs, count, weighted=False).seconds


def solver_bytes(n: int, pairs: float, count: int) -> float:
    """The peak memory of one decomposition, whichever solver ends up doing it."""
    route = choose_route(n, pairs, count, weighted=False)
    if route.dense_fits:
        return 32.0 * n * n
    lanczos = min(BASIS_BYTES, 8.0 * n * route.most_steps) + 8.0 * n * (3 * count + 16)
    return max(lanczos, 8.0 * n * (2 * basis_size(count) + 3 * count)) + 24 * pairs
