"""The kernels that draw the graphs of a ``Tiling``, tile after tile.

The arrays of a graph have ``LANES`` entries to spare, since whole vectors are written to them.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import integers, masks, simd
from mcengine._hardware.masks import LANES
from mcengine._hardware.memory import on_stack
from mcengine.graphs import poisson_batch
from mcengine.graphs.bits import ZERO, State
from mcengine.graphs.gaps import store_gaps
from mcengine.graphs.poisson import BATCH, ROOM
from mcengine.graphs.poisson_batch import SUPPLY
from mcengine.graphs.supply import BLOCK, ahead

#: From these peak means on, visiting every pair of a tile is quicker than jumping.
DENSE_BINARY = 0.12
DENSE_COUNT = 0.5

#: The two ends of some pairs, and a number for each.
Pairs = tuple[Nodes, Nodes, Floats]

#: A landing takes two levels: one for the gap before it, and one for what is found there.
_LANDINGS = 2 * LANES
_LEVELS = BLOCK + _LANDINGS


@kernel(allocates=False)
def draw_edges(
    nodes: Nodes,
    starts: NDArray[np.int64],
    shares: Floats,
    peaks: Floats,
    mean_gaps: Floats,
    state: State,
    rows: Nodes,
    cols: Nodes,
) -> int:
    levels, gaps = on_stack(_LEVELS, np.float64), on_stack(LANES, np.float64)
    at, size, most = levels.size, ZERO, rows.size - LANES
    for first in range(starts.size - 1):
        for second in range(first, starts.size - 1):
            peak = peaks[first, second]
            top, bottom = starts[first], starts[first + 1]
            left, right = starts[second], starts[second + 1]
            if peak >= DENSE_BINARY:
                for i in range(top, bottom):
                    node, mean = nodes[np.uint64(i)], peak * shares[np.uint64(i)]
                    for j in range(max(i, left), right, LANES):
                        at = ahead(state, levels, at, LANES)
                        means = mean * simd.load(shares, j, LANES)
                        chosen = masks.less(simd.load(levels, at, LANES), means)
                        chosen &= masks.first(right - j)
                        others = integers.load(nodes, j, LANES)
                        masks.append(rows, size, integers.minimum(others, node), chosen)
                        masks.append(cols, size, integers.maximum(others, node), chosen)
                        size = min(size + masks.count(chosen), most)
                        at += min(right - j, LANES)
            elif peak > 0.0:
                place, end = -1, (bottom - top) * (right - left)
                while place < end:
                    at = ahead(state, levels, at, _LANDINGS)
                    drawn = simd.evens(simd.load(levels, at, _LANDINGS))
                    store_gaps(gaps, ZERO, drawn, mean_gaps[first, second], 1.0)
                    for step in range(LANES):
                        place, at = place + 1 + int(gaps[step]), at + 1
                        if place >= end:
                            break
                        row, col = _landing(top, left, right, place)
                        _put(rows, cols, size, nodes[row], nodes[col])
                        size += (levels[np.uint64(at)] < shares[row] * shares[col]) & (row <= col)
                        at += 1
                    size = min(size, most)
    return size


@kernel(allocates=False)
def draw_counts(
    nodes: Nodes,
    starts: NDArray[np.int64],
    shares: Floats,
    peaks: Floats,
    reaches: Floats,
    state: State,
    rows: Nodes,
    cols: Nodes,
    counts: Floats,
) -> int:
    """Pairs wait in a batch with their rates. Those that a jump landed on have their levels too."""
    levels, gaps = on_stack(SUPPLY, np.float64), on_stack(LANES, np.float64)
    ones, others = on_stack(ROOM, np.int32), on_stack(ROOM, np.int32)
    rates, own = on_stack(ROOM, np.float64), on_stack(ROOM, np.float64)
    batch, graph = (ones, others, rates), (rows, cols, counts)
    at, size, held, landed = levels.size, ZERO, ZERO, bool(ZERO)
    for first in range(starts.size - 1):
        for second in range(first, starts.size - 1):
            peak = peaks[first, second]
            top, bottom = starts[first], starts[first + 1]
            left, right = starts[second], starts[second + 1]
            if held and landed != (peak < DENSE_COUNT):
                at, size = _settle(state, levels, at, batch, own, held, landed, graph, size)
                held = ZERO
            landed = peak < DENSE_COUNT
            if not landed:
                for i in range(top, bottom):
                    node, mean = nodes[np.uint64(i)], peak * shares[np.uint64(i)]
                    for j in range(max(i, left), right, LANES):
                        if held > BATCH - LANES:
                            at, size = _settle(
                                state, levels, at, batch, own, held, landed, graph, size
                            )
                            held = ZERO
                        partners = integers.load(nodes, j, LANES)
                        integers.store(ones, held, integers.minimum(partners, node))
                        integers.store(others, held, integers.maximum(partners, node))
                        simd.store(rates, held, mean * simd.load(shares, j, LANES))
                        held += min(right - j, LANES)
            elif peak > 0.0:
                place, end, reach = -1, (bottom - top) * (right - left), reaches[first, second]
                while place < end:
                    if held > BATCH - LANES:
                        at, size = _settle(state, levels, at, batch, own, held, landed, graph, size)
                        held = ZERO
                    at = ahead(state, levels, at, _LANDINGS)
                    store_gaps(gaps, ZERO, simd.evens(simd.load(levels, at, _LANDINGS)), 1.0, peak)
                    for step in range(LANES):
                        place, at = place + 1 + int(gaps[step]), at + 1
                        if place >= end:
                            break
                        row, col = _landing(top, left, right, place)
                        _put(ones, others, held, nodes[row], nodes[col])
                        rates[np.uint64(held)] = peak * shares[row] * shares[col]
                        own[np.uint64(held)] = 1.0 - reach * levels[np.uint64(at)]
                        held, at = held + int(row <= col), at + 1
    return _settle(state, levels, at, batch, own, held, landed, graph, size)[1]


@inner(forceinline=True)
def _landing(top: int, left: int, right: int, place: int) -> tuple[np.uint64, np.uint64]:
    """Unsigned, which spares the division and every look-up a test of the sign."""
    width = np.uint64(right - left)
    down = np.uint64(place) // width
    return np.uint64(top) + down, np.uint64(left + place) - down * width


@inner(forceinline=True)
def _put(rows: Nodes, cols: Nodes, size: int, one: int, other: int) -> None:
    """Write a pair that the caller may then keep or not, which saves an unpredictable branch."""
    rows[np.uint64(size)], cols[np.uint64(size)] = min(one, other), max(one, other)


@inner()
def _settle(
    state: State,
    levels: Floats,
    at: int,
    batch: Pairs,
    own: Floats,
    held: int,
    landed: bool,
    graph: Pairs,
    size: int,
) -> tuple[int, int]:
    """Draw a batch's counts and add its edges. It returns the supply's place and the new size."""
    (ones, others, rates), (rows, cols, counts) = batch, graph
    found = on_stack(ROOM, np.float64)
    if landed:
        poisson_batch.invert(rates, own, held, found)
    else:
        at = poisson_batch.draw(state, levels, at, rates, held, found)
    simd.store(found, held, simd.full(LANES, 0.0))
    for i in range(0, held, LANES):
        drawn = simd.load(found, i, LANES)
        chosen = masks.less(0.0, drawn)
        masks.append(rows, size, integers.load(ones, i, LANES), chosen)
        masks.append(cols, size, integers.load(others, i, LANES), chosen)
        masks.append(counts, size, drawn, chosen)
        size = min(size + masks.count(chosen), rows.size - LANES)
    return at, size
