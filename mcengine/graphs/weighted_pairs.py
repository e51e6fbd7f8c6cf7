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

from mcengine._compiled import Floats, Nodes
from mcengine._hardware.masks import LANES
from mcengine.graphs.bits import new_state
from mcengine.graphs.graph import Graph
from mcengine.graphs.room import empty_counted_pairs, empty_pairs, room_for
from mcengine.graphs.tiles import DENSE_BINARY, DENSE_COUNT, draw_counts, draw_edges
from mcengine.graphs.uniform_pairs import pair_count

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
        sparse = (self.peaks > 0) & (self.peaks < DENSE_BINARY)
        return _filled(sparse, self.peaks, lambda peak: -1.0 / math.log1p(-peak))

    @cached_property
    def _reaches(self) -> Floats:
        """A pair that is jumped over had a level too low to give a count even at the peak."""
        return _filled(self.peaks < DENSE_COUNT, self.peaks, lambda peak: -math.expm1(-peak))

    def bernoulli_graph(self, rng: np.random.Generator) -> Graph:
        """Each pair is an edge with its mean as probability, or surely where that exceeds 1."""
        rows, cols = empty_pairs(self.room)
        tiles = self.nodes, self.starts, self.shares, self.peaks, self._mean_gaps
        size = draw_edges(*tiles, new_state(rng), rows, cols)
        return Graph(self.n, rows[:size], cols[:size])

    def poisson_graph(self, rng: np.random.Generator) -> Graph:
        rows, cols, counts = empty_counted_pairs(self.room)
        tiles = self.nodes, self.starts, self.shares, self.peaks, self._reaches
        size = draw_counts(*tiles, new_state(rng), rows, cols, counts)
        return Graph(self.n, rows[:size], cols[:size], counts[:size])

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
