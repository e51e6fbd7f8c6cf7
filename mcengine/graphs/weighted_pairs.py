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
from mcengine.graphs.bits import (
    INVERSION_LIMIT,
    State,
    gap,
    in_registers,
    large_poisson,
    new_state,
    poisson_quantiles,
    uniform,
)
from mcengine.graphs.graph import Graph
from mcengine.graphs.uniform_pairs import pair_count, room_for

#: From these peak means on, visiting every pair of a tile is quicker than jumping.
_DENSE_BINARY = 0.12
_DENSE_COUNT = 0.5
_BANDS_PER_OCTAVE = 4
_OCTAVES = 32
#: The pairs whose counts are found together.
_BATCH = 256


@dataclass(frozen=True, eq=False)
class Tiling:
    """``nodes[starts[b]:starts[b + 1]]`` is band b; nodes of weight zero are in none."""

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
        room = min(room_for(most), pair_count(weights.size) + 1)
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
                place = gap(mean_gap, 1.0, state)
                while place < (bottom - top) * width:
                    row, col = _landing(top, left, width, place)
                    _put(rows, cols, size, nodes[row], nodes[col])
                    size += (uniform(state) < shares[row] * shares[col]) & (row <= col)
                    place += 1 + gap(mean_gap, 1.0, state)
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
    """Pairs wait in a batch, each with its rate and its level, or with a large count as it is."""
    state = in_registers(state)
    room = _BATCH + nodes.size
    ones, others = np.empty(room, np.int32), np.empty(room, np.int32)
    rates, levels, large = np.empty(room), np.empty(room), np.empty(room)
    work = np.empty((5, room), np.float32)
    size, held, bands, one = 0, np.uint64(0), starts.size - 1, np.uint64(1)
    for first in range(bands):
        for second in range(first, bands):
            peak = peaks[first, second]
            top, bottom = starts[first], starts[first + 1]
            left, right = starts[second], starts[second + 1]
            width, place = right - left, 0
            end = (bottom - top) * width if peak > 0.0 else 0
            reach = reaches[first, second]
            if 0.0 < peak < _DENSE_COUNT:
                place = gap(1.0, peak, state)
            while True:
                while place < end and held < _BATCH:
                    row, col = _landing(top, left, width, place)
                    node, mean = nodes[row], peak * shares[row]
                    if peak < _DENSE_COUNT:
                        ones[held], others[held], large[held] = node, nodes[col], 0.0
                        rates[held], levels[held] = mean * shares[col], 1.0 - reach * uniform(state)
                        held += np.uint64(row <= col)
                        place += 1 + gap(1.0, peak, state)
                        continue
                    for j in range(max(row, col), np.uint64(right)):
                        ones[held], others[held], rate = node, nodes[j], mean * shares[j]
                        if rate < INVERSION_LIMIT:
                            rates[held], levels[held], large[held] = rate, uniform(state), 0.0
                        else:
                            rates[held], levels[held] = 0.0, 0.0
                            large[held] = large_poisson(rate, state)
                        held += one
                    place += width
                if held < _BATCH and first < bands - 1:
                    break
                poisson_quantiles(rates, levels, np.int64(held), work)
                for i in range(held):
                    count = levels[i] + large[i]
                    counts[_put(rows, cols, size, ones[i], others[i])] = count
                    size += count > 0.0
                held = np.uint64(0)
                if place >= end:
                    break
    return min(size, rows.size - 1)
