"""Graphs in which every pair, loops included, has the same law."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._hardware import integers, masks, simd
from mcengine._hardware.loops import as_written
from mcengine._hardware.masks import LANES
from mcengine._hardware.memory import on_stack
from mcengine.graphs import poisson_batch
from mcengine.graphs.bits import State, new_state
from mcengine.graphs.gaps import store_gaps
from mcengine.graphs.graph import Graph
from mcengine.graphs.poisson import BATCH, ROOM
from mcengine.graphs.poisson_batch import SUPPLY
from mcengine.graphs.room import empty_counted_pairs, empty_pairs, room_for
from mcengine.graphs.supply import BLOCK, ahead

Bits = NDArray[np.int64]

#: From this probability on, visiting every pair is quicker than jumping from edge to edge.
DENSE = 0.15
#: Up to this size a clique is copied, so that planting one has no kernel to compile.
_LARGEST_KEPT_CLIQUE = 256
_LARGEST_TABULATED_RATE = 64.0
_GUIDE_BITS = 11
#: The levels that are taken from a supply at a time.
_TAKEN = 128
_LEVELS = BLOCK + _TAKEN


def pair_count(n: int) -> int:
    return n * (n + 1) // 2


def bernoulli_graph(n: int, probability: float, rng: np.random.Generator) -> Graph:
    state = new_state(rng)
    if probability == 1 and n <= _LARGEST_KEPT_CLIQUE:
        return Graph(n, *_every_pair(n).copy())
    room, draw, setting = _plan(n, probability)
    rows, cols = empty_pairs(room)
    size = draw(n, setting, state, rows, cols) if probability else 0
    return Graph(n, rows[:size], cols[:size])


@lru_cache(maxsize=16)
def _every_pair(n: int) -> Nodes:
    return np.array(np.triu_indices(n), np.int32)


@lru_cache(maxsize=64)
def _plan(n: int, probability: float) -> tuple[int, Callable[..., int], float]:
    """The room for the pairs, the kernel that draws them, and what it takes for a probability."""
    room = room_for(pair_count(n) * probability) + _TAKEN
    if 0 < probability < DENSE:
        return room, _jump, -1 / math.log1p(-probability)
    return room, _visit, float(probability)


def poisson_graph(n: int, rate: float, rng: np.random.Generator) -> Graph:
    """Choose the pairs whose count is not zero, then draw those counts."""
    rate = float(rate)
    room, draw, setting = _plan(n, -math.expm1(-rate))
    state, (rows, cols, counts) = new_state(rng), empty_counted_pairs(room)
    size = draw(n, setting, state, rows, cols) if rate else 0
    counts = counts[:size]
    if rate > _LARGEST_TABULATED_RATE:
        _large_counts(rate, new_state(rng), counts)
    elif size:
        _tabulated_counts(*_positive_poisson_table(rate), new_state(rng), counts)
    return Graph(n, rows[:size], cols[:size], counts)


@lru_cache(maxsize=64)
def _positive_poisson_table(rate: float) -> tuple[Bits, NDArray[np.int16]]:
    """The distribution function of a count less one, and the count for a word's first bits.

    A level of ``uniform`` lies above an entry just when its 52 bits reach the number given here.
    Where the first bits do not settle the count, the least that it can be is given, negated.
    """
    cumulative = np.cumsum(np.cumprod(rate / np.arange(1, room_for(rate))))
    cumulative /= cumulative[-1]
    cutoffs = np.floor(cumulative * 2.0**52 - 0.5).astype(np.int64) + 1
    bounds = np.arange((1 << _GUIDE_BITS) + 1, dtype=np.int64) << 52 - _GUIDE_BITS
    least, most = (
        1 + np.searchsorted(cutoffs, at, "right") for at in (bounds[:-1], bounds[1:] - 1)
    )
    return cutoffs, np.where(least == most, least, -least).astype(np.int16)


@kernel(allocates=False)
def _jump(n: int, mean_gap: float, state: State, rows: Nodes, cols: Nodes) -> int:
    as_written()
    levels, gaps = on_stack(_LEVELS, np.float64), on_stack(_TAKEN, np.float64)
    at, size, row, col = levels.size, 0, 0, -1
    while size + _TAKEN <= rows.size:
        at = ahead(state, levels, at, _TAKEN)
        for i in range(0, _TAKEN, LANES):
            store_gaps(gaps, i, simd.load(levels, at + i, LANES), mean_gap, 1.0)
        at += _TAKEN
        for i in range(_TAKEN):
            col += 1 + int(gaps[np.uint64(i)])
            while col >= n:
                row += 1
                if row == n:
                    return size + i
                col -= n - row
            rows[np.uint64(size + i)], cols[np.uint64(size + i)] = row, col
        size += _TAKEN
    return size


@kernel(allocates=False)
def _visit(n: int, probability: float, state: State, rows: Nodes, cols: Nodes) -> int:
    levels = on_stack(_LEVELS, np.float64)
    at, size = levels.size, 0
    for row in range(n):
        for first in range(row, n, _TAKEN):
            if size + _TAKEN > rows.size:
                return size
            at, span = ahead(state, levels, at, _TAKEN), min(_TAKEN, n - first)
            chosen = 0
            for i in range(0, span, LANES):
                chosen = masks.less(simd.load(levels, at + i, LANES), probability)
                integers.store(rows, size, integers.full(LANES, row))
                integers.store(cols, size, masks.positions(chosen, first + i))
                size += masks.count(chosen)
            # The last vector may have reached beyond the row.
            size -= masks.count(chosen >> (span - 1) % LANES + 1)
            at += span
    return size


@kernel(allocates=False)
def _tabulated_counts(
    cutoffs: Bits, guide: NDArray[np.int16], state: State, counts: Floats
) -> None:
    words = on_stack(BLOCK, np.uint64)
    for first in range(0, counts.size, BLOCK):
        ahead(state, words, BLOCK, BLOCK)
        block = counts[first : first + BLOCK]
        for i in range(block.size):
            count = guide[words[i] >> np.uint64(64 - _GUIDE_BITS)]
            if count < 0:
                count, level = -count, np.int64(words[i] >> np.uint64(12))
                while cutoffs[count - 1] <= level:
                    count += 1
            block[i] = count


@kernel(allocates=False)
def _large_counts(rate: float, state: State, counts: Floats) -> None:
    levels, rates = on_stack(SUPPLY, np.float64), on_stack(ROOM, np.float64)
    at = levels.size
    for first in range(0, counts.size, BATCH):
        size = min(BATCH, counts.size - first)
        for i in range(size):
            rates[i] = rate
        # With no small rate, nothing is written beyond the last count.
        at = poisson_batch.draw(state, levels, at, rates, size, counts[first:])
