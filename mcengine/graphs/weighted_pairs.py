"""Graphs in which pair (i, j) has mean w_i w_j core[block_i, block_j].

Nodes of one block and nearly one weight form a band, and two bands a tile of pairs with nearly one
mean. A sparse tile is crossed in geometric jumps at its peak mean and the landings are thinned, so
the cost follows the number of edges however unequal the weights are.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import lookups, masks, simd
from mcengine._hardware.masks import LANES
from mcengine.graphs import poisson_batch
from mcengine.graphs.bits import State, gap, in_registers, new_state, uniform
from mcengine.graphs.graph import Graph
from mcengine.graphs.poisson_batch import BATCH, SLACK
from mcengine.graphs.supply import ahead, use
from mcengine.graphs.uniform_pairs import pair_count, room_for

#: From these peak means on, visiting every pair of a tile is quicker than jumping.
_DENSE_BINARY = 0.12
_DENSE_COUNT = 0.5
_BANDS_PER_OCTAVE = 4
_OCTAVES = 32


@dataclass(frozen=True, eq=False)
class Tiling:
    """``nodes[starts[b]:starts[b + 1]]`` is band b; nodes of weight zero are in none.

    ``nodes`` and ``shares`` end with zeros, into which a vector may reach.
    """

    n: int
    nodes: Nodes
    starts: NDArray[np.int64]
    #: The weight of each of ``nodes``, as a share of the largest in its band.
    shares: Floats
    #: The largest mean in each tile.
    peaks: Floats
    room: int

    @classmethod
    def of(cls, weights: Floats, blocks: Nodes, core: Floats) -> "Tiling":
        nodes = np.flatnonzero(weights)
        # frexp is exact, so no processor's rounding moves a node to another band.
        mantissa, octave = np.frexp(weights[nodes] / weights.max())
        level = octave * _BANDS_PER_OCTAVE + np.floor(mantissa * 2 * _BANDS_PER_OCTAVE)
        level = np.maximum(level, -_OCTAVES * _BANDS_PER_OCTAVE)
        band = blocks[nodes] * (2 * _OCTAVES * _BANDS_PER_OCTAVE) - level
        nodes = nodes[np.argsort(band, kind="stable")]
        sizes = np.unique(band, return_counts=True)[1]
        starts = np.concatenate([[0], np.cumsum(sizes)])
        largest = np.maximum.reduceat(weights[nodes], starts[:-1])
        block = blocks[nodes[starts[:-1]]]
        peaks = np.outer(largest, largest) * core[np.ix_(block, block)]
        chances = np.minimum(peaks, 1.0)
        most = (sizes @ chances @ sizes + sizes @ chances.diagonal()) / 2
        shares = weights[nodes] / np.repeat(largest, sizes)
        room = min(room_for(most), pair_count(weights.size)) + LANES
        nodes, shares = np.pad(nodes, (0, LANES)), np.pad(shares, (0, LANES))
        return cls(weights.size, nodes.astype(np.int32), starts, shares, peaks, room)

    @cached_property
    def _mean_gaps(self) -> Floats:
        """In each sparse tile of a binary graph."""
        sparse = (self.peaks > 0) & (self.peaks < _DENSE_BINARY)
        return _filled(sparse, self.peaks, lambda peak: -1.0 / math.log1p(-peak))

    @cached_property
    def _reaches(self) -> Floats:
        """A pair that is jumped over had a level too low to give a count even at the peak."""
        return _filled(self.peaks < _DENSE_COUNT, self.peaks, lambda peak: -math.expm1(-peak))

    def bernoulli_graph(self, rng: np.random.Generator) -> Graph:
        """Each pair is an edge with its mean as probability, or surely where that exceeds 1."""
        rows, cols = np.empty(self.room, np.int32), np.empty(self.room, np.int32)
        tiles = self.nodes, self.starts, self.shares, self.peaks, self._mean_gaps
        size = _toss(*tiles, new_state(rng), rows, cols)
        return Graph(self.n, rows[:size], cols[:size])

    def poisson_graph(self, rng: np.random.Generator) -> Graph:
        drawn = np.empty(self.room, np.int32), np.empty(self.room, np.int32), np.empty(self.room)
        tiles = self.nodes, self.starts, self.shares, self.peaks, self._reaches
        size = _count(*tiles, new_state(rng), *drawn)
        return Graph(self.n, drawn[0][:size], drawn[1][:size], drawn[2][:size])

    def excess(self) -> Graph | None:
        """The amounts by which means exceed 1, or None if none does."""
        rows, cols, amounts = [], [], []
        for first, second in np.argwhere(np.triu(self.peaks) > 1):
            down, across = (slice(*self.starts[band : band + 2]) for band in (first, second))
            means = np.outer(self.peaks[first, second] * self.shares[down], self.shares[across])
            i, j = np.nonzero((np.triu(means) if first == second else means) > 1)
            ends = self.nodes[down][i], self.nodes[across][j]
            rows.append(np.minimum(*ends))
            cols.append(np.maximum(*ends))
            amounts.append(means[i, j] - 1)
        if not rows:
            return None
        return Graph(self.n, np.concatenate(rows), np.concatenate(cols), np.concatenate(amounts))


def _filled(chosen: NDArray[np.bool], peaks: Floats, function: Callable[[float], float]) -> Floats:
    """One at a time, since NumPy's vectorised functions round differently on each processor."""
    values = np.ones(peaks.shape)
    values[np.triu(chosen)] = [function(peak) for peak in peaks[np.triu(chosen)].tolist()]
    return values


@inner(forceinline=True)
def _put(rows: Nodes, cols: Nodes, size: int, one: int, other: int) -> np.uint64:
    """Write a pair that the caller may then keep or not, which saves an unpredictable branch."""
    slot = np.uint64(min(size, rows.size - 1))
    rows[slot], cols[slot] = min(one, other), max(one, other)
    return slot


@inner(forceinline=True)
def _landing(top: int, left: int, width: int, place: int) -> tuple[np.uint64, np.uint64]:
    """Unsigned, which spares the division and every look-up a test of the sign."""
    down = np.uint64(place) // np.uint64(width)
    return np.uint64(top) + down, np.uint64(left + place) - down * np.uint64(width)


@kernel(allocates=False)
def _toss(
    nodes: Nodes,
    starts: NDArray[np.int64],
    shares: Floats,
    peaks: Floats,
    mean_gaps: Floats,
    state: State,
    rows: Nodes,
    cols: Nodes,
) -> int:
    state = in_registers(state)
    size = 0
    for first in range(starts.size - 1):
        for second in range(first, starts.size - 1):
            peak = peaks[first, second]
            top, bottom = starts[first], starts[first + 1]
            left, right = starts[second], starts[second + 1]
            if peak >= _DENSE_BINARY:
                for i in range(top, bottom):
                    node, mean = nodes[i], peak * shares[i]
                    for j in range(np.uint64(max(i, left)), np.uint64(right)):
                        _put(rows, cols, size, node, nodes[j])
                        size += uniform(state) < mean * shares[j]
            elif peak > 0.0:
                mean_gap, width = mean_gaps[first, second], right - left
                place = gap(mean_gap, 1.0, uniform(state))
                while place < (bottom - top) * width:
                    row, col = _landing(top, left, width, place)
                    _put(rows, cols, size, nodes[row], nodes[col])
                    size += (uniform(state) < shares[row] * shares[col]) & (row <= col)
                    place += 1 + gap(mean_gap, 1.0, uniform(state))
    return min(size, rows.size - 1)


@kernel()
def _count(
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
    supply, work = poisson_batch.prepare(state)
    room = BATCH + SLACK
    ones, others = np.empty(room, np.int32), np.empty(room, np.int32)
    rates, levels, found = np.empty(room), np.empty(room), np.empty(room)
    size, held, bands, jumping = 0, 0, starts.size - 1, False
    # A last round, beyond the tiles, empties the batch.
    for first in range(bands + 1):
        for second in range(first, max(bands, first + 1)):
            is_tile = first < bands
            peak = peaks[first, second] if is_tile else 1.0
            if not peak > 0.0:
                continue
            top, bottom = starts[first], starts[first + is_tile]
            left, right = starts[second], starts[second + is_tile]
            width, place, row, col = right - left, -1, top, left
            while True:
                if held >= BATCH - 1 or jumping != (peak < _DENSE_COUNT) or not is_tile:
                    if jumping:
                        poisson_batch.invert(rates, levels, held, found)
                    else:
                        poisson_batch.draw(rates, held, supply, work, found)
                    size = _keep(ones, others, found, held, rows, cols, counts, size)
                    held, jumping = 0, peak < _DENSE_COUNT
                if jumping:
                    steps, reach = min(BATCH - held, 64), reaches[first, second]
                    drawn, used = supply[1][ahead(supply, 2 * steps) :], np.uint64(0)
                    for _ in range(steps):
                        place += 1 + gap(1.0, peak, drawn[used])
                        if place >= (bottom - top) * width:
                            used += np.uint64(1)
                            row = bottom
                            break
                        i, j = _landing(top, left, width, place)
                        slot = np.uint64(held)
                        ones[slot], others[slot] = min(nodes[i], nodes[j]), max(nodes[i], nodes[j])
                        rates[slot] = peak * shares[i] * shares[j]
                        levels[slot] = 1.0 - reach * drawn[used + np.uint64(1)]
                        held, used = held + (i <= j), used + np.uint64(2)
                    use(supply, np.int64(used))
                while not jumping and row < bottom and held < BATCH:
                    span = min(right - col, BATCH - held)
                    _list_pairs(nodes, shares, peak, row, col, span, ones, others, rates, held)
                    held, col = held + span, col + span
                    if col == right:
                        row, col = row + 1, max(row + 1, left)
                if row == bottom:
                    break
    return size


@inner(forceinline=True)
def _list_pairs(
    nodes: Nodes,
    shares: Floats,
    peak: float,
    row: int,
    col: int,
    span: int,
    ones: Nodes,
    others: Nodes,
    means: Floats,
    held: int,
) -> None:
    """Add a stretch of a tile's row to a batch, and some surplus pairs after it."""
    node, mean = nodes[np.uint64(row)], peak * shares[np.uint64(row)]
    for i in range(0, span, LANES):
        simd.store(means, held + i, mean * simd.load(shares, col + i, LANES))
        lookups.order_with(node, nodes, col + i, ones, others, held + i)


@inner()
def _keep(
    ones: Nodes,
    others: Nodes,
    found: Floats,
    held: int,
    rows: Nodes,
    cols: Nodes,
    counts: Floats,
    size: int,
) -> int:
    """Add the batch's pairs whose counts are not zero to the graph, and return its new size."""
    simd.store(found, held, simd.full(LANES, 0.0))
    for i in range(0, held, LANES):
        chosen = masks.less(0.0, simd.load(found, i, LANES))
        masks.append(rows, size, ones, i, chosen)
        masks.append(cols, size, others, i, chosen)
        masks.append(counts, size, found, i, chosen)
        size = min(size + masks.count(chosen), rows.size - LANES)
    return size
