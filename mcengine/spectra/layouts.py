"""The residual, rearranged once so that multiplying by it runs in vector registers."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware.processor import has_small_l1_cache
from mcengine._scratch import remembered, reused
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Residual
from mcengine.spectra.digits import Counts
from mcengine.spectra.planes import NO_EXTRAS, Codes, Extras, Packing, Room, pack, room_for
from mcengine.spectra.tiles import assemble, padded_size, weights_of

Offsets = NDArray[np.unsignedinteger]
Ends = NDArray[np.int64]

#: Rows in a slice of the sparse layout.
SLICE = 8
#: Beyond this many nodes, two panels pay: early with a small L1 cache, or else once the vectors
#: crowd the L2 cache. More than two cost more than they save.
_WIDEST_SINGLE_PANEL = 3000 if has_small_l1_cache() else 2**15
_NO_FLOATS = np.empty(0)
#: The extras of each expectation that a cell's replicates share, for as long as it lives.
_KNOWN: WeakKeyDictionary[Graph, Extras] = WeakKeyDictionary()


class Operator(NamedTuple):
    """B = slices, planes, counts or tiles + extras - factors.T @ diag(strengths) @ factors."""

    #: For each panel, where each slice ends in ``offsets``, which lists its rows' neighbours in
    #: that panel side by side.
    ends: Ends | None
    #: Twice a neighbour's place, since two vectors are interleaved. Short rows point at a zero.
    offsets: Offsets | None
    weights: Floats | None
    #: Small whole numbers, in one of the two forms that ``planes.pack`` makes.
    codes: Codes | None
    counts: Counts | None
    #: How ``fewer_digits`` multiplies by ``counts`` at each step, if it is to.
    roundings: Floats | None
    #: A dense matrix, as ``tiles.assemble`` makes it.
    tiles: Floats | None
    #: Room to multiply by ``codes``, ``counts`` or ``tiles``.
    work: Floats | None
    #: A few more weighted pairs, in which a loop has half its weight.
    extra_rows: Nodes
    extra_cols: Nodes
    extra_weights: Floats
    factors: Floats
    strengths: Floats


#: An operator and each node's place in it, in memory that this thread's next call may overwrite.
Layout = tuple[Operator, Nodes]


def sliced(residual: Residual) -> Layout:
    """The sparse layout.

    A large graph's columns are cut into two panels, so that half of a vector is in use at a time.
    """
    graph, expectation = residual.graph, residual.expectation
    (strengths, directions), weights = expectation.terms, weights_of(graph)
    panels = 1 if graph.n <= _WIDEST_SINGLE_PANEL else 2
    # Rounded up, it stays the same for most graphs of a cell.
    entries = (2 * len(graph.rows) + SLICE * graph.n) | 4095
    while True:
        layout, room = _sliced_room(graph.n, panels, entries, len(weights) > 0, len(strengths))
        needed = _slice(graph.rows, graph.cols, weights, directions, strengths, *room)
        if needed <= entries:
            break
        entries = needed
    if expectation.clipped is None:
        return layout
    return _with_extras(layout, _extras(expectation.clipped, layout[1]))


@remembered
def _sliced_room(
    n: int, panels: int, entries: int, weighted: bool, rank: int
) -> tuple[Layout, tuple[Any, ...]]:
    """A layout that is yet to be filled in, and the last arguments of ``_slice``."""
    size = padded_size(n)
    offsets: Offsets = np.empty(entries, np.uint16 if 2 * size <= 2**16 else np.uint32)
    places, ends = np.empty(n, np.int32), np.empty((panels, size // SLICE), np.int64)
    slices = ends, offsets, np.empty(entries) if weighted else _NO_FLOATS
    terms = np.zeros((rank, size)), np.empty(rank)
    operator = Operator(*slices, None, None, None, None, None, *NO_EXTRAS, *terms)
    return (operator, places), (np.empty((panels, n), np.int64), places, *slices, *terms)


def packed(residual: Residual, packing: Packing) -> Layout:
    """The layout for a graph of small whole numbers."""
    graph, expectation = residual.graph, residual.expectation
    strengths, directions = expectation.terms
    layout, room, (own_strengths, own_directions) = _packed_room(
        graph.n, packing.planes, len(strengths)
    )
    own_strengths[...], own_directions[...] = strengths, directions
    extras = pack(graph, packing, room)
    if (pairs := expectation.clipped) is not None:
        if (clipped := _KNOWN.get(pairs)) is None:
            clipped = _KNOWN[pairs] = _extras(pairs, layout[1])
        if extras is not NO_EXTRAS:
            rows, cols = np.append(extras[0], clipped[0]), np.append(extras[1], clipped[1])
            clipped = rows, cols, np.append(extras[2], clipped[2])
        extras = clipped
    return layout if extras is NO_EXTRAS else _with_extras(layout, extras)


@remembered
def _packed_room(n: int, planes: int, rank: int) -> tuple[Layout, Room, tuple[Floats, Floats]]:
    """A layout that is yet to be filled in, its room for packing, and that for the expectation."""
    room, factors, strengths = room_for(n, planes), np.zeros((rank, padded_size(n))), np.empty(rank)
    codes, counts = (room.codes, None) if room.codes.size else (None, room.counts)
    operator = Operator(
        None, None, None, codes, counts, None, None, room.work, *NO_EXTRAS, factors, strengths
    )
    return (operator, np.arange(n, dtype=np.int32)), room, (strengths, factors[:, :n])


def tiled(residual: Residual) -> Layout:
    """The dense layout, with the expectation already taken off."""
    work, no_terms, places = _tiled_room(residual.graph.n)
    tiles = assemble(residual)
    return Operator(None, None, None, None, None, None, tiles, work, *NO_EXTRAS, *no_terms), places


@remembered
def _tiled_room(n: int) -> tuple[Floats, tuple[Floats, Floats], Nodes]:
    no_terms = np.zeros((1, padded_size(n))), np.zeros(1)
    return reused("sums", 4 * padded_size(n)), no_terms, np.arange(n - 1, -1, -1, dtype=np.int32)


def _with_extras(layout: Layout, extras: Extras) -> Layout:
    operator, places = layout
    return Operator._make(operator[:-5] + extras + operator[-2:]), places


def _extras(graph: Graph, places: Nodes) -> Extras:
    amounts = np.ones(graph.rows.size) if graph.weights is None else graph.weights
    halves = np.where(graph.rows == graph.cols, amounts / 2, amounts)
    return places.take(graph.rows), places.take(graph.cols), halves


@kernel()
def _slice(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    directions: Floats,
    strengths: Floats,
    table: NDArray[np.int64],
    places: Nodes,
    ends: Ends,
    offsets: Offsets,
    values: Floats,
    factors: Floats,
    own_strengths: Floats,
) -> int:
    """Fill in the layout, if ``offsets`` has room for the number of entries that is returned."""
    width = -(-places.size // len(table))
    entries = _arrange(rows, cols, width, table, places, ends)
    if entries <= offsets.size:
        _fill_slices(rows, cols, weights, width, places, table, offsets[:entries], values[:entries])
        for k in range(len(directions)):
            own_strengths[k] = strengths[k]
            for node in range(places.size):
                factors[k, np.uint32(places[node])] = directions[k, node]
    return entries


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


@inner(allocates=True)
def _arrange(
    rows: Nodes, cols: Nodes, width: int, table: NDArray[np.int64], places: Nodes, ends: Ends
) -> int:
    """Put together nodes that have as many neighbours in each panel, so that slices are even.

    ``table`` receives where each node's neighbours in each panel begin. Returns the number of
    entries.
    """
    panels, n = table.shape
    for panel in range(panels):
        for node in range(n):
            table[panel, node] = 0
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


@inner()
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
    for entry in range(values.size):
        values[entry] = 0.0
    for pair in range(rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        row_panel, col_panel = np.uint8(row >= width), np.uint8(col >= width)
        upper, lower = vacant[col_panel, row], vacant[row_panel, col]
        offsets[np.uint64(upper)], offsets[np.uint64(lower)] = 2 * places[col], 2 * places[row]
        # For a loop the two entries are one, and its row grows by one.
        vacant[col_panel, row], vacant[row_panel, col] = upper + SLICE, lower + SLICE
        if weights.size:
            values[np.uint64(upper)] = values[np.uint64(lower)] = weights[pair]
