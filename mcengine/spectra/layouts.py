"""The residual, rearranged once so that multiplying by it runs in vector registers."""

from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware.processor import has_small_l1_cache
from mcengine._scratch import reused
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra.planes import NO_EXTRAS, Codes, Packing, pack
from mcengine.spectra.tiles import assemble, diagonalise, padded_size, weights_of

Offsets = NDArray[np.unsignedinteger]
Ends = NDArray[np.int64]

#: Rows in a slice of the sparse layout.
SLICE = 8
#: Beyond this many nodes, two panels pay: early with a small L1 cache, or else once the vectors
#: crowd the L2 cache. More than two cost more than they save.
_WIDEST_SINGLE_PANEL = 3000 if has_small_l1_cache() else 2**15
_NO_FLOATS = np.empty(0)
#: An expectation as the last five fields of an ``Operator``.
_Terms = tuple[Nodes, Nodes, Floats, Floats, Floats]
#: The terms of each expectation that a cell's replicates share, for as long as it lives.
_KNOWN: WeakKeyDictionary[Expectation, _Terms] = WeakKeyDictionary()


class Operator(NamedTuple):
    """B = one of slices, planes and tiles + extras - factors.T @ diag(strengths) @ factors."""

    #: For each panel, where each slice ends in ``offsets``, which lists its rows' neighbours in
    #: that panel side by side.
    ends: Ends | None
    #: Twice a neighbour's place, since two vectors are interleaved. Short rows point at a zero.
    offsets: Offsets | None
    weights: Floats | None
    #: Small whole numbers, as ``planes.pack`` makes them.
    codes: Codes | None
    #: A dense matrix, as ``tiles.assemble`` makes it.
    tiles: Floats | None
    #: Room for the sums that the codes name, or for the work on the tiles.
    work: Floats | None
    #: A few more weighted pairs, in which a loop has half its weight.
    extra_rows: Nodes
    extra_cols: Nodes
    extra_weights: Floats
    factors: Floats
    strengths: Floats


def sliced(residual: Residual) -> tuple[Operator, Nodes]:
    """The sparse layout, and each node's place in it.

    A large graph's columns are cut into two panels, so that half of a vector is in use at a time.
    """
    graph = residual.graph
    size, weights = padded_size(graph.n), weights_of(graph)
    panels = 1 if graph.n <= _WIDEST_SINGLE_PANEL else 2
    width, table = -(-graph.n // panels), np.zeros((panels, graph.n), np.int64)
    places, ends = np.empty(graph.n, np.int32), np.empty((panels, size // SLICE), np.int64)
    entries = _arrange(graph.rows, graph.cols, width, table, places, ends)
    kind: type[np.unsignedinteger] = np.uint16 if 2 * size <= 2**16 else np.uint32
    offsets = np.empty(entries, kind)
    values = np.zeros(entries) if weights.size else _NO_FLOATS
    _fill_slices(graph.rows, graph.cols, weights, width, places, table, offsets, values)
    expectation = residual.expectation
    if expectation.is_estimated or not expectation.is_uniform or expectation.clipped is not None:
        terms = _terms(expectation, places)
    else:
        terms = _known_terms(expectation)
    return Operator(ends, offsets, values, None, None, None, *terms), places


def packed(residual: Residual, packing: Packing) -> tuple[Operator, Nodes]:
    """The layout for a graph of small whole numbers, and each node's place in it."""
    codes, work, extras = pack(residual.graph, packing)
    expectation, places = residual.expectation, _in_order(residual.graph.n)
    terms = _terms(expectation, places) if expectation.is_estimated else _known_terms(expectation)
    if extras is not NO_EXTRAS:
        if expectation.clipped is not None:
            rows, cols = np.append(extras[0], terms[0]), np.append(extras[1], terms[1])
            extras = rows, cols, np.append(extras[2], terms[2])
        terms = *extras, *terms[3:]
    return Operator(None, None, None, codes, None, work, *terms), places


def tiled(residual: Residual) -> tuple[Operator, Nodes]:
    """The dense layout, with the expectation already taken off, and each node's place in it."""
    n = residual.graph.n
    no_factors = np.zeros((1, padded_size(n))), np.zeros(1)
    work = reused("sums", 4 * padded_size(n))
    operator = Operator(None, None, None, None, assemble(residual), work, *NO_EXTRAS, *no_factors)
    return operator, np.arange(n - 1, -1, -1, dtype=np.int32)


@lru_cache(maxsize=4)
def _in_order(n: int) -> Nodes:
    return np.arange(n, dtype=np.int32)


def _known_terms(expectation: Expectation) -> _Terms:
    """For nodes in their own order, or in any if the expectation is uniform."""
    if (terms := _KNOWN.get(expectation)) is None:
        terms = _KNOWN[expectation] = _terms(expectation, _in_order(expectation.factors.shape[1]))
    return terms


def _terms(expectation: Expectation, places: Nodes) -> _Terms:
    strengths, directions = diagonalise(expectation)
    factors = np.zeros((len(directions), padded_size(places.size)))
    _put_in_place(np.ascontiguousarray(directions, np.float64), places, factors)
    if (clipped := expectation.clipped) is None:
        return *NO_EXTRAS, factors, strengths
    amounts = np.ones(clipped.rows.size) if clipped.weights is None else clipped.weights
    halves = np.where(clipped.rows == clipped.cols, amounts / 2, amounts)
    return places.take(clipped.rows), places.take(clipped.cols), halves, factors, strengths


@inner(allocates=True)
def _sort(keys: NDArray[np.int64], width: int, order: Nodes, result: Nodes) -> None:
    """A stable counting sort of the nodes within each panel, by falling key."""
    for first in range(0, order.size, width):
        last, largest = min(first + width, order.size), 0
        for node in range(np.uint64(first), np.uint64(last)):
            largest = max(largest, keys[node])
        ahead = np.zeros(largest + 1, np.int64)
        for node in range(np.uint64(first), np.uint64(last)):
            ahead[np.uint64(keys[node])] += 1
        total = first
        for key in range(largest, -1, -1):
            total, ahead[key] = total + ahead[key], total
        for place in range(np.uint64(first), np.uint64(last)):
            own = np.uint64(keys[np.uint32(order[place])])
            result[np.uint64(ahead[own])] = order[place]
            ahead[own] += 1


@kernel()
def _arrange(
    rows: Nodes, cols: Nodes, width: int, table: NDArray[np.int64], places: Nodes, ends: Ends
) -> int:
    """Put together nodes that have as many neighbours in each panel, so that slices are even.

    ``table`` is zeros, and receives where each node's neighbours in each panel begin. Returns the
    number of entries.
    """
    panels, n = table.shape
    for pair in range(rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        table[np.uint8(col >= width), row] += 1
        table[np.uint8(row >= width), col] += row != col
    order, spare = np.empty(n, np.int32), np.empty(n, np.int32)
    for node in range(n):
        order[node] = node
    for panel in range(panels):
        _sort(table[panel], width, order, spare)
        order, spare = spare, order

    end = 0
    for panel in range(panels):
        for index in range(ends.shape[1]):
            longest = 0
            for place in range(SLICE * index, min(SLICE * (index + 1), n)):
                member = np.uint32(order[np.uint64(place)])
                longest = max(longest, table[panel, member])
                table[panel, member], places[member] = end + place - SLICE * index, place
            end += SLICE * longest
            ends[panel, index] = end
    return end


@kernel(allocates=False)
def _fill_slices(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    width: int,
    places: Nodes,
    vacant: NDArray[np.int64],
    offsets: Offsets,
    values: Floats,
) -> None:
    for entry in range(offsets.size):
        offsets[entry] = 2 * places.size
    for pair in range(rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        row_panel, col_panel = np.uint8(row >= width), np.uint8(col >= width)
        upper, lower = vacant[col_panel, row], vacant[row_panel, col]
        offsets[np.uint64(upper)], offsets[np.uint64(lower)] = 2 * places[col], 2 * places[row]
        # For a loop the two entries are one, and its row grows by one.
        vacant[col_panel, row], vacant[row_panel, col] = upper + SLICE, lower + SLICE
        if weights.size:
            values[np.uint64(upper)] = values[np.uint64(lower)] = weights[pair]


@kernel(allocates=False)
def _put_in_place(directions: Floats, places: Nodes, factors: Floats) -> None:
    for k in range(len(directions)):
        for node in range(places.size):
            factors[k, np.uint32(places[node])] = directions[k, node]
