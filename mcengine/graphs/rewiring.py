"""Random graphs with the same degrees as a given one, and the same totals between its blocks.

Binary graphs are uniform over all such graphs. Counts follow the law of independent Poisson
counts given those totals, which weighs a graph by 1 / prod(count!). Neither has loops.

Every chain here is reversible, and its length depends only on what it conserves. Monte Carlo
p-values rest on those two facts, not on how well the chain mixes.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Nodes
from mcengine.errors import InputError
from mcengine.graphs.bits import new_state
from mcengine.graphs.graph import Graph
from mcengine.graphs.rewiring_swaps import swap_ends
from mcengine.graphs.rewiring_tables import redraw_tables

SWAPS_PER_EDGE = 4
#: Redrawing all n x n counts costs about as much as swapping this many times n**2 single events.
EVENTS_PER_CELL = 8
MAX_EVENTS = 50_000_000
MAX_TOTAL = 2.0**50


def rewire(graph: Graph, rng: np.random.Generator, *, blocks: Nodes | None = None) -> Graph:
    """Walk from a loopless graph to a random one, whose pairs come back sorted.

    ``blocks`` numbers each node's block from 0.

    >>> path = Graph(5, np.int32([0, 1, 2, 3]), np.int32([1, 2, 3, 4]))
    >>> rewire(path, np.random.default_rng(0)).degrees
    array([1., 2., 2., 2., 1.])
    """
    if blocks is None:
        blocks = np.zeros(graph.n, dtype=np.int32)
    if graph.rows.size == 0:
        return graph
    if graph.weights is None:
        return _rewire_binary(graph, blocks, rng)
    if graph.weights.sum() > EVENTS_PER_CELL * graph.n**2:
        return _rewire_tables(graph, blocks, rng)
    return _rewire_events(graph, blocks, rng)


def rewiring_work(graph: Graph) -> float:
    """The number of edges or events that would take as long to rewire as this graph."""
    return min(total_weight(graph), EVENTS_PER_CELL * graph.n**2)


def check_rewirable(graph: Graph) -> None:
    """Refuse counts whose rewirings would not fit in memory, or in a float's whole numbers."""
    total = total_weight(graph)
    if graph.weights is not None and (total > MAX_TOTAL or rewiring_work(graph) > MAX_EVENTS):
        raise InputError(
            f"counts totalling {total:.3g} on {graph.n:,} nodes are too many to rewire: the limit "
            f"is {MAX_EVENTS:,}, or {MAX_TOTAL:.1e} on up to "
            f"{math.isqrt(MAX_EVENTS // EVENTS_PER_CELL):,} nodes. "
            "Use --edges binary to test only who is linked to whom."
        )


def total_weight(graph: Graph) -> float:
    return float(graph.rows.size if graph.weights is None else graph.weights.sum())


def _rewire_binary(graph: Graph, blocks: Nodes, rng: np.random.Generator) -> Graph:
    density = graph.rows.size / math.comb(graph.n, 2)
    if density > 0.5:
        # The missing edges obey the same constraints and have more room to move.
        return _complement(rewire(_complement(graph), rng, blocks=blocks))
    ends = np.column_stack([graph.rows, graph.cols]).astype(np.int32).ravel()
    # A swap needs two empty places.
    steps = math.ceil(SWAPS_PER_EDGE * graph.rows.size / (1 - density) ** 2)
    swap_ends(ends, blocks, steps, True, new_state(rng))
    return Graph(graph.n, *_pairs(np.sort(_keys(ends))))


def _rewire_events(graph: Graph, blocks: Nodes, rng: np.random.Generator) -> Graph:
    assert graph.weights is not None
    pairs = np.column_stack([graph.rows, graph.cols]).astype(np.int32)
    ends = np.repeat(pairs, graph.weights.astype(np.int64), axis=0).ravel()
    swap_ends(ends, blocks, SWAPS_PER_EDGE * ends.size // 2, False, new_state(rng))
    keys, counts = np.unique(_keys(ends), return_counts=True)
    return Graph(graph.n, *_pairs(keys), counts.astype(np.float64))


def _rewire_tables(graph: Graph, blocks: Nodes, rng: np.random.Generator) -> Graph:
    counts = graph.adjacency.toarray().astype(np.int64)
    # A sweep redraws half of the pairs, so two walks leave about one event where it was.
    sweeps = math.ceil(math.log2(total_weight(graph)) / 2)
    redraw_tables(counts, blocks, sweeps, new_state(rng))
    rows, cols = np.nonzero(np.triu(counts))
    weights = counts[rows, cols].astype(np.float64)
    return Graph(graph.n, rows.astype(np.int32), cols.astype(np.int32), weights)


def _complement(graph: Graph) -> Graph:
    missing = ~np.tri(graph.n, dtype=bool)
    missing[graph.rows, graph.cols] = False
    rows, cols = np.nonzero(missing)
    return Graph(graph.n, rows.astype(np.int32), cols.astype(np.int32))


def _keys(ends: Nodes) -> NDArray[np.int64]:
    first, second = ends[::2], ends[1::2]
    keys: NDArray[np.int64] = np.minimum(first, second).astype(np.int64) << 32
    return keys | np.maximum(first, second)


def _pairs(keys: NDArray[np.int64]) -> tuple[Nodes, Nodes]:
    return (keys >> 32).astype(np.int32), (keys & 0xFFFFFFFF).astype(np.int32)
