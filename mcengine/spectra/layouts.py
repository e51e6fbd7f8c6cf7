"""The residual, rearranged once so that multiplying by it runs in vector registers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.residual import Residual
from mcengine.spectra.tiles import assemble, diagonalise, padded_size, weights_of

Offsets = NDArray[np.unsignedinteger]
Starts = NDArray[np.int64]

#: Rows in a slice of the sparse layout.
SLICE = 8
_NO_FLOATS, _NO_NODES = np.empty(0), np.empty(0, np.int32)


class Operator(NamedTuple):
    """B = slices + extras + tiles - factors.T @ diag(strengths) @ factors; any may be empty."""

    #: Where each slice starts in ``offsets``, which lists its rows' neighbours side by side.
    starts: Starts
    #: Twice a neighbour's place, since two vectors are interleaved. Short rows point at a zero.
    offsets: Offsets
    weights: Floats
    #: A few weighted pairs beside the slices.
    extra_rows: Nodes
    extra_cols: Nodes
    extra_weights: Floats
    #: A dense matrix, as ``tiles.assemble`` makes it.
    tiles: Floats
    factors: Floats
    strengths: Floats


def sliced(residual: Residual) -> tuple[Operator, Nodes]:
    """The sparse layout, and each node's place in it: by falling degree, so slices are even."""
    graph, clipped = residual.graph, residual.expectation.clipped
    size, weights = padded_size(graph.n), weights_of(graph)
    places, starts = np.empty(graph.n, np.int32), np.empty(size // SLICE + 1, np.int64)
    _rank_by_degree(graph.rows, graph.cols, np.zeros((2, graph.n + 1), np.int64), places, starts)
    offsets = np.full(starts[-1], 2 * graph.n, _offset_type(size))
    values = np.zeros(offsets.size) if weights.size else _NO_FLOATS
    _fill_slices(graph.rows, graph.cols, weights, places, starts, offsets, values)

    extras = _NO_NODES, _NO_NODES, _NO_FLOATS
    if clipped is not None:
        amounts = np.ones(clipped.rows.size) if clipped.weights is None else clipped.weights
        halves = np.where(clipped.rows == clipped.cols, amounts / 2, amounts)
        extras = places[clipped.rows], places[clipped.cols], halves
    strengths, directions = diagonalise(residual.expectation)
    factors = np.zeros((len(directions), size))
    for factor, direction in zip(factors, directions, strict=True):
        factor[places] = direction
    return Operator(starts, offsets, values, *extras, _NO_FLOATS, factors, strengths), places


def tiled(residual: Residual) -> tuple[Operator, Nodes]:
    """The dense layout, with the expectation already taken off, and each node's place in it."""
    n = residual.graph.n
    size = padded_size(n)
    no_slices = np.empty(0, np.int64), np.empty(0, _offset_type(size)), _NO_FLOATS
    no_extras = _NO_NODES, _NO_NODES, _NO_FLOATS
    no_factors = np.zeros((1, size)), np.zeros(1)
    operator = Operator(*no_slices, *no_extras, assemble(residual), *no_factors)
    return operator, np.arange(n - 1, -1, -1, dtype=np.int32)


def _offset_type(size: int) -> type[np.unsignedinteger]:
    return np.uint16 if 2 * size <= 2**16 else np.uint32


@kernel()
def _rank_by_degree(rows: Nodes, cols: Nodes, zeros: Starts, places: Nodes, starts: Starts) -> None:
    """A counting sort."""
    n = places.size
    for pair in range(rows.size):
        zeros[0, np.uint32(rows[pair])] += 1
        zeros[0, np.uint32(cols[pair])] += rows[pair] != cols[pair]
    for node in range(n):
        zeros[1, np.uint64(zeros[0, node])] += 1
    ahead = 0
    for degree in range(n, -1, -1):
        ahead, zeros[1, degree] = ahead + zeros[1, degree], ahead
    for index in range(starts.size):
        starts[index] = 0
    for node in range(n):
        own_degree = np.uint64(zeros[0, node])
        place = places[node] = zeros[1, own_degree]
        zeros[1, own_degree] += 1
        if place % SLICE == 0:
            starts[place // SLICE + 1] = SLICE * zeros[0, node]
    for index in range(1, starts.size):
        starts[index] += starts[index - 1]


@kernel()
def _fill_slices(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    places: Nodes,
    starts: Starts,
    offsets: Offsets,
    values: Floats,
) -> None:
    ends = np.empty(places.size, np.int64)
    for node in range(places.size):
        ends[node] = starts[places[node] // SLICE] + places[node] % SLICE
    for pair in range(rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        upper, lower = ends[row], ends[col]
        offsets[np.uint64(upper)], offsets[np.uint64(lower)] = 2 * places[col], 2 * places[row]
        # For a loop the two entries are one, and its row grows by one.
        ends[row], ends[col] = upper + SLICE, lower + SLICE
        if weights.size:
            values[np.uint64(upper)] = values[np.uint64(lower)] = weights[pair]
