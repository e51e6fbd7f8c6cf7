"""An undirected graph as a list of distinct pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcengine._compiled import Floats, Nodes, kernel

#: Stands for the weights of a binary graph, so that one compiled kernel serves both kinds.
_UNWEIGHTED = np.empty(0)


@dataclass(frozen=True, eq=False, init=False)
class Graph:
    """Each pair stands once, in any order, with ``rows <= cols``; a loop is a pair too.

    ``weights`` is None for a binary graph.
    """

    n: int
    rows: Nodes
    cols: Nodes
    weights: Floats | None = None

    def __init__(self, n: int, rows: Nodes, cols: Nodes, weights: Floats | None = None) -> None:
        # A frozen dataclass's own constructor takes twice as long, and every replicate calls it.
        own = self.__dict__
        own["n"], own["rows"], own["cols"], own["weights"] = n, rows, cols, weights

    @cached_property
    def degrees(self) -> Floats:
        """Row sums of the adjacency matrix, in which a loop counts once."""
        degrees = np.zeros(self.n)
        _add_degrees(self.rows, self.cols, self._weights, degrees)
        return degrees

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric adjacency matrix, with sorted indices."""
        width = np.int32 if self.rows.size < 2**30 else np.int64
        starts: NDArray[np.integer] = np.zeros(self.n + 1, width)
        in_order = _count_entries(self.rows, self.cols, starts)
        indices = np.empty(starts[-1], np.int32)
        values = _UNWEIGHTED if self.weights is None else np.empty(indices.size)
        _scatter(self.rows, self.cols, self._weights, starts.copy(), indices, values)
        if not in_order:
            unsorted = indices, values
            indices, values = np.empty_like(indices), np.empty_like(values)
            _transpose(starts, *unsorted, starts.copy(), indices, values)
        if self.weights is None:
            values = np.ones(indices.size)
        matrix = sparse.csr_array((values, indices, starts), shape=(self.n, self.n))
        matrix.has_canonical_format = True
        return matrix

    @property
    def _weights(self) -> Floats:
        return _UNWEIGHTED if self.weights is None else np.asarray(self.weights, np.float64)


@kernel(allocates=False)
def _add_degrees(rows: Nodes, cols: Nodes, weights: Floats, degrees: Floats) -> None:
    if not weights.size:
        # Neighbours in the list share a row, and each would wait for the other's sum. Ones add up
        # alike in any order, so they are taken from eight parts of the list in turn.
        stride = np.uint64((rows.size + 7) >> 3)
        for first in range(stride):
            for pair in range(first, np.uint64(rows.size), stride):
                row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
                degrees[row] += 1.0
                degrees[col] += row != col
    for pair in range(weights.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        degrees[row] += weights[pair]
        if row != col:
            degrees[col] += weights[pair]


@kernel()
def _count_entries(rows: Nodes, cols: Nodes, starts: NDArray[np.integer]) -> bool:
    """Fill in where each row starts, and tell whether the pairs are in row-major order."""
    in_order, previous = True, -1
    for pair in range(rows.size):
        row, col = rows[pair], cols[pair]
        starts[np.uint32(row + 1)] += 1
        starts[np.uint32(col + 1)] += row != col
        key = row * starts.size + col
        in_order &= key > previous
        previous = key
    for row in range(1, starts.size):
        starts[row] += starts[row - 1]
    return in_order


@kernel()
def _scatter(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    ends: NDArray[np.integer],
    indices: Nodes,
    values: Floats,
) -> None:
    for pair in range(rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        upper, lower = np.uint64(ends[row]), np.uint64(ends[col])
        indices[upper], indices[lower] = col, row
        # For a loop the two places are one, and its row grows by one.
        ends[row], ends[col] = upper + np.uint64(1), lower + np.uint64(1)
        if values.size:
            values[upper] = values[lower] = weights[pair]


@kernel()
def _transpose(
    starts: NDArray[np.integer],
    indices: Nodes,
    values: Floats,
    ends: NDArray[np.integer],
    new_indices: Nodes,
    new_values: Floats,
) -> None:
    """Transposing leaves a symmetric matrix as it is, but sorts every row in linear time."""
    for row in range(starts.size - 1):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            col = np.uint32(indices[entry])
            place = np.uint64(ends[col])
            ends[col] += 1
            new_indices[place] = row
            if values.size:
                new_values[place] = values[entry]
