"""The edges among each node's neighbours: how many there are, and how many were expected."""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Residual

Indices = NDArray[np.integer]

#: From this share of connected pairs, one matrix product beats listing the triangles.
_DENSE_SHARE = 0.45


def observed_among_neighbours(graph: Graph) -> Floats:
    """Total the weights of the pairs that close a triangle with each node. Loops play no part."""
    weights = np.ones(graph.rows.size) if graph.weights is None else graph.weights
    if graph.rows.size < _DENSE_SHARE * graph.n**2 / 2:
        return _close_triangles(*_orient(graph.n, graph.rows, graph.cols, weights))
    upper = np.zeros((graph.n, graph.n))
    upper[graph.rows, graph.cols] = weights
    np.fill_diagonal(upper, 0)
    linked = np.sign(upper + upper.T)
    totals: Floats = np.einsum("ij,ij->i", linked @ upper, linked)
    return totals


def expected_among_neighbours(residual: Residual) -> Floats:
    """Total the expectation over the pairs of each node's neighbours, without listing them."""
    graph, expectation = residual.graph, residual.expectation
    # With the scale taken out, a rank-one total is a sum of whole numbers, so equal egonets tie.
    scale = float(np.abs(expectation.core).max()) or 1.0
    totals = np.zeros(graph.n)
    mixed = (expectation.core / scale) @ expectation.factors
    for left, right in zip(expectation.factors, mixed, strict=True):
        _add_pair_products(totals, graph.rows, graph.cols, np.array(left, np.float64), right)
    totals *= scale
    if (clipped := expectation.clipped) is not None and clipped.weights is not None:
        lists = graph.adjacency
        _remove_clipped(
            totals, lists.indptr, lists.indices, clipped.rows, clipped.cols, clipped.weights
        )
    return np.maximum(totals, 0)


@kernel()
def _orient(n: int, rows: Nodes, cols: Nodes, weights: Floats) -> tuple[Indices, Indices, Floats]:
    """List each edge under its end of lower degree, so that a hub's own list is short."""
    degrees = np.zeros(n, np.int64)
    for pair in range(rows.size):
        degrees[rows[pair]] += 1
        degrees[cols[pair]] += 1
    starts = np.zeros(n + 2, np.int64)
    for pair in range(rows.size):
        row, col = rows[pair], cols[pair]
        starts[(row if degrees[row] <= degrees[col] else col) + 2] += row != col
    for node in range(n):
        starts[node + 2] += starts[node + 1]
    heads, values = np.empty(rows.size, np.uint32), np.empty(rows.size)
    for pair in range(rows.size):
        row, col = rows[pair], cols[pair]
        if row != col:
            tail, head = (row, col) if degrees[row] <= degrees[col] else (col, row)
            heads[starts[tail + 1]], values[starts[tail + 1]] = head, weights[pair]
            starts[tail + 1] += 1
    return starts[: n + 1], heads, values


@kernel()
def _close_triangles(starts: Indices, heads: Indices, weights: Floats) -> Floats:
    """Meet each triangle once, and credit each corner with the weight of the opposite side."""
    n = starts.size - 1
    totals, from_first = np.zeros(n), np.zeros(n)
    for first in range(n):
        for edge in range(starts[first], starts[first + 1]):
            from_first[heads[edge]] = weights[edge]
        for edge in range(starts[first], starts[first + 1]):
            second, weight = heads[edge], weights[edge]
            opposite_first = opposite_second = 0.0
            for onward in range(np.uint64(starts[second]), np.uint64(starts[second + 1])):
                third = heads[onward]
                closed = np.float64(from_first[third] > 0)  # A branch here is unpredictable.
                opposite_first += closed * weights[onward]
                opposite_second += from_first[third]
                totals[third] += closed * weight
            totals[first] += opposite_first
            totals[second] += opposite_second
        for edge in range(starts[first], starts[first + 1]):
            from_first[heads[edge]] = 0.0
    return totals


@kernel()
def _add_pair_products(
    totals: Floats, rows: Nodes, cols: Nodes, left: Floats, right: Floats
) -> None:
    """Add left[j] * right[l] for each neighbour l of a node and each neighbour j met before it."""
    met = np.zeros(totals.size)
    for pair in range(rows.size):
        row, col = rows[pair], cols[pair]
        if row != col:
            totals[row] += met[row] * right[col]
            totals[col] += met[col] * right[row]
            met[row] += left[col]
            met[col] += left[row]


@kernel()
def _remove_clipped(
    totals: Floats, starts: Indices, neighbours: Indices, rows: Nodes, cols: Nodes, excess: Floats
) -> None:
    """Take each capped pair's excess from every common neighbour of its two ends."""
    linked_to = np.zeros(totals.size, np.int64)  # One more than the row that last marked a node.
    marked = -1
    for pair in range(rows.size):
        row, col = rows[pair], cols[pair]
        if row == col:
            continue
        if row != marked:
            for edge in range(starts[row], starts[row + 1]):
                linked_to[neighbours[edge]] = row + 1
            marked = row
        for edge in range(starts[col], starts[col + 1]):
            node = neighbours[edge]
            common = (linked_to[node] == row + 1) & (node != row) & (node != col)
            totals[node] -= excess[pair] * common
