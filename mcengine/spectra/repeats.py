"""A graph of low counts as one without weights, in which each pair stands once for each count.

Multiplying by a weight takes nearly as long as adding a neighbour a second time.
"""

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.graph import Graph
from mcengine.graphs.room import empty_pairs
from mcengine.spectra.tiles import weights_of


def repeated(graph: Graph, most: float) -> Graph:
    """For a mean count up to ``most``. Its pairs repeat, so only the sparse layout takes it."""
    rows, cols = empty_pairs(int(most * len(graph.rows)) + 1)
    size = _repeat(graph.rows, graph.cols, weights_of(graph), rows, cols)
    return Graph(graph.n, rows[:size], cols[:size])


@kernel()
def _repeat(rows: Nodes, cols: Nodes, counts: Floats, all_rows: Nodes, all_cols: Nodes) -> int:
    size, several, found = rows.size, np.empty(rows.size + 1, np.uint64), 0
    for pair in range(size):
        all_rows[pair] = rows[pair]
    for pair in range(size):
        all_cols[pair] = cols[pair]
    # Listing them first spares a branch that cannot be predicted.
    for pair in range(size):
        several[np.uint64(found)] = pair
        found += counts[pair] > 1
    for i in range(found):
        own = several[i]
        left = int(counts[own]) - 1
        if size + left > all_rows.size:
            raise ValueError("the mean count is higher than was allowed for")
        while left > 0:
            all_rows[np.uint64(size)], all_cols[np.uint64(size)] = rows[own], cols[own]
            size, left = size + 1, left - 1
    return size
