"""Which solver is quickest, and what it costs.

The constants are fixed, not measured at run time, so that all workers with one kind of processor
take the same route.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from mcengine._hardware.processor import HAS_AVX512
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Residual
from mcengine.spectra.basis import BASIS_BYTES
from mcengine.spectra.planes import BINARY, MOST_NODES_BY_DIGITS, Packing, best_packing
from mcengine.spectra.restarted import basis_size

Method = Literal["sliced", "packed", "tiled", "mixed", "dense"]
Fallback = Literal["plain", "dense", "restarted"]
#: Whether all pairs of a weighted graph have the same expectation.
Weights = Literal["even", "uneven"]

#: Up to this many nodes, a repeated eigenvalue is settled on the dense matrix.
_LARGEST_DENSE = 2048
#: Up to this many, LAPACK settles a rare one sooner than the dense solver could be compiled.
_LARGEST_PLAIN = 256
#: Below this mean count, listing a pair once for each count is quicker than weighting it.
MOST_COPIES = 1.5
#: Outside these sizes, multiplying out the square takes longer than the steps that it saves.
_FEWEST_SQUARED, _MOST_SQUARED = 64, min(640, MOST_NODES_BY_DIGITS)


@dataclass(frozen=True, slots=True)
class Looks:
    """When Lanczos first checks for convergence, by the kind of expectation."""

    uniform: int
    known: int
    estimated: int


@dataclass(frozen=True, slots=True)
class Route:
    method: Method
    seconds: float
    looks: Looks
    #: When Lanczos gives up.
    most_steps: int
    #: The solver that takes over when the method gives up.
    fallback: Fallback
    #: Whether Lanczos is quicker on a parabola of the residual.
    squared: bool
    #: Whether the slices hold a pair once for each of its counts, and so need no weights.
    repeated: bool


def is_worth_squaring(residual: Residual, count: int) -> bool:
    """Whether to try the square of a weighted graph before its route."""
    n, expectation = residual.graph.n, residual.expectation
    if count > 2 or not _FEWEST_SQUARED <= n <= _MOST_SQUARED or expectation.clipped is not None:
        return False
    # Sparser graphs are multiplied sooner as they are.
    fewest_pairs = (0.08 if n <= 160 else 0.125) * n * n
    return expectation.is_uniform and len(residual.graph.rows) >= fewest_pairs


def route_of(residual: Residual, count: int) -> tuple[Route, Packing | None]:
    """The route, and how the packed layout would hold the graph, if that is a candidate."""
    graph = residual.graph
    # Sizes are rounded, so that a cell's graphs share a few routes that are worked out once.
    n, pairs = graph.n, len(graph.rows) & ~15
    if graph.weights is None:
        return choose_route(n, pairs, count), BINARY
    is_even, has_planes = residual.expectation.is_uniform, 25 * pairs > n * n
    weights: Weights = "even" if is_even else "uneven"
    # Looking through the weights is worth while only where it might make Lanczos win.
    if 4 * count > n or not (is_even or has_planes):
        return choose_route(n, pairs, count, weights, None, 2.0), None
    packing, cost, mean = best_packing(graph, hastily=True)
    if not packing.planes:
        return choose_route(n, pairs, count, weights, None, 2.0), None
    is_low = is_even and mean < 2 and (packing.planes == 1 or not has_planes)
    planes, copies = cost // 0.125 / 8, (mean + 0.05) // 0.1 / 10 if is_low else 2.0
    return choose_route(n, pairs, count, weights, planes if has_planes else None, copies), packing


@lru_cache(maxsize=4096)
def choose_route(
    n: int,
    pairs: float,
    count: int,
    weights: Weights | None = None,
    planes: float | None = 1.0,
    copies: float = 1.0,
    *,
    avx512: bool = HAS_AVX512,
) -> Route:
    """A product by the packed layout costs as much as so many ``planes``, if there is one.

    Without its weights, a graph needs so many ``copies`` of a pair on average.
    """
    weighted = weights is not None
    repeated = weighted and copies < MOST_COPIES
    entries = pairs * (copies if repeated else 1.85 if weighted else 1.0)
    steps, wide = _lanczos_steps(n, count), 0.55 if avx512 else 1.0
    # The eigenvalues of hubs with large counts stand far out, and their echoes take up steps.
    # A large graph is not sent to a dense solver for that, since it may not fit in memory.
    echoes = weights == "uneven" and count > 2 and n <= _LARGEST_DENSE
    taken = steps * (1 + min(count / 25, 2.0) * echoes)
    lanczos = 1e-4 + taken * (2.5e-9 * n + 8e-11 * n * count + 0.85e-7 * count)
    cubic = (5.5e-11 * n + 7e-11 * count) * n * n
    both = 7e-9 * n * n + 1e-8 * n * count + 2e-9 * pairs
    seconds: dict[Method, float] = {"dense": 1e-4 + wide * (both + cubic)}
    # With fewer edges than nodes, eigenvalues soon repeat, and the others would only give up.
    if 4 * count <= n and n >= 64 and not (pairs < n and 8 * count >= n):
        # Deeper in the spectrum, gaps are too small for single precision to keep L1 within 0.01.
        seconds["mixed"] = 1.5e-4 + wide * (0.6 * both + 0.45 * cubic)
        seconds["sliced"] = lanczos + (taken + 12) * entries * 0.7e-9
        tiles, plane, sums = _product_seconds(n, avx512=avx512)
        seconds["tiled"] = lanczos + (taken + 6) * tiles
        if planes is not None:
            seconds["packed"] = lanczos + (taken + 8) * (planes * plane + sums)
    method = min(seconds, key=seconds.__getitem__)
    fallback: Fallback = "dense"
    if n > _LARGEST_DENSE and method in ("sliced", "packed") and 8 * count <= n:
        fallback = "restarted"
    elif n <= min(_LARGEST_PLAIN, pairs) and method not in ("mixed", "dense") and not weighted:
        fallback = "plain"
    most_steps = int((12 if fallback == "restarted" else 4) * steps)
    looks = _looks(n, pairs, count, weighted=weighted, cheap=seconds[method] < 1e-5 * steps)
    squared = count >= 20 and n > 256 and weights != "uneven" and 2 * entries < 0.3 * count * n
    return Route(method, seconds[method], looks, most_steps, fallback, squared, repeated)


def _product_seconds(n: int, *, avx512: bool) -> tuple[float, float, float]:
    """For the tiles, for one plane of bits, and for the sums that the planes share."""
    if avx512:
        return (1.1e-10 if n > 256 else 0.9e-10) * n * n, 2.7e-11 * n * n, 0.0
    return 1.55e-10 * n * n + 3e-9 * n, 5.7e-11 * n * n, 5e-9 * n


def first_look(residual: Residual, route: Route) -> int:
    """After how many Lanczos steps convergence is first checked."""
    if residual.expectation.is_estimated:
        return route.looks.estimated
    return route.looks.uniform if residual.expectation.is_uniform else route.looks.known


def _looks(n: int, pairs: float, count: int, *, weighted: bool, cheap: bool) -> Looks:
    """Where steps are ``cheap``, a few too many cost less than a second look."""
    steps, density = _lanczos_steps(n, count), 2 * pairs / n**2
    # Hubs make for quick convergence.
    if count > 2:
        uniform = 1.05 * steps + 300 / n
        hubs = min(uniform, 1.08 * n ** (1 / 6) * (9 + 1.36 * count) + 7 * cheap)
        return Looks(int(uniform), int(hubs), int(hubs))
    uniform, least = steps + 330 / n, max(27.5, 8.6 * n ** (1 / 6))
    # They stand out less where they have few neighbours.
    sparsity = math.log(0.3 / min(density + 1e-9, 0.3))
    hubs = least + min(0.47 * math.log2(n) * sparsity + 2 * cheap, 16)
    # With the true expectation taken off, they also stand out less as the graph fills up.
    known = max(least + 9 * cheap, 1.2 * steps * density**0.13)
    if weighted:
        known = hubs = 0.95 * least if cheap else 0.7 * least
    # A few edges make few distinct eigenvalues.
    most = min(uniform, 24 + 0.08 * pairs)
    return Looks(int(min(uniform, 31 + 0.08 * pairs)), int(min(most, known)), int(min(most, hubs)))


def likely_nullity(graph: Graph, count: int) -> int:
    """At least about how often 0 repeats among the leading eigenvalues.

    Its commonest cause is isolated nodes. It lies in the middle of the other nodes' spectrum.
    """
    n, pairs = graph.n, graph.rows.size
    if pairs > (n if 3 * count < n else 30 * n):
        return 0
    isolated = n - int(np.count_nonzero(graph.degrees))
    return isolated if 3 * count >= n - isolated else 0


def _lanczos_steps(n: int, count: int) -> float:
    """About how many an Erdős–Rényi graph takes; graphs with hubs take fewer."""
    steps: float = n ** (1 / 3) * (7.5 + 0.85 * count**0.83)
    return steps / (1 + 0.55 * (steps / n) ** 2)  # The steps cannot outrun the nodes.


def solver_seconds(n: int, pairs: float, count: int) -> float:
    """A rough time for one decomposition, which is the same on every processor."""
    return choose_route(n, pairs, count, avx512=False).seconds


def solver_bytes(n: int, pairs: float, count: int) -> float:
    """The peak memory of one decomposition, whichever solver ends up doing it."""
    route = choose_route(n, pairs, count)
    if route.fallback != "restarted":
        return 32.0 * n * n
    lanczos = min(BASIS_BYTES, 16.0 * n * route.most_steps) + 8.0 * n * (3 * count + 48)
    return max(lanczos, 8.0 * n * (2 * basis_size(count) + 3 * count)) + 24 * pairs
