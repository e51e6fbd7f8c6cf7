"""A graph of low counts as one without weights, in which each pair stands once for each count.

Multiplying by a weight takes nearly as long as adding a neighbour a second time.
"""

import math

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.graph import Graph
from mcengine.graphs.room import empty_pairs
from mcengine.spectra.tiles import weights_of


def mean_count(graph: Graph) -> float:
    """Infinite unless the weights are whole numbers from 1 up."""
    return _total(weights_of(graph)) / max(graph.rows.size, 1)


def repeated(graph: Graph) -> Graph:
    """Its pairs are not distinct, so it is fit only for the sparse layout."""
    weights = weights_of(graph)
    rows, cols = empty_pairs(int(_total(weights)))
    _repeat(graph.rows, graph.cols, weights, rows, cols)
    return Graph(graph.n, rows, cols)


@kernel(allocates=False, fastmath={"reassoc"})
def _total(weights: Floats) -> float:
    total, odd = 0.0, 0
    for pair in range(weights.size):
        total += weights[pair]
        odd += (weights[pair] != np.floor(weights[pair])) | (weights[pair] < 1)
    return math.inf if odd else total


@kernel(allocates=False)
def _repeat(rows: Nodes, cols: Nodes, counts: Floats, all_rows: Nodes, all_cols: Nodes) -> None:
    size = rows.size
    for pair in range(size):
        all_rows[pair], all_cols[pair] = rows[pair], cols[pair]
    for pair in range(rows.size):
        if counts[pair] > 1:
            for _ in range(int(counts[pair]) - 1):
                all_rows[np.uint64(size)], all_cols[np.uint64(size)] = rows[pair], cols[pair]
                size += 1
