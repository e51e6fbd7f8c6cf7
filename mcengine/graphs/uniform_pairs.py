"""Graphs in which every pair, loops included, has the same law."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs import poisson_batch
from mcengine.graphs.bits import (
    State,
    gap,
    in_registers,
    new_state,
    next_word,
    uniform,
)
from mcengine.graphs.graph import Graph
from mcengine.graphs.poisson_batch import BATCH, SLACK

Bits = NDArray[np.int64]

#: From this probability on, visiting every pair is quicker than jumping from edge to edge.
DENSE = 0.15
_LARGEST_TABULATED_RATE = 64.0
_GUIDE_BITS = 10


def pair_count(n: int) -> int:
    return n * (n + 1) // 2


def room_for(expected: float) -> int:
    """More edges than are ever drawn: by Bernstein's bound, the chance is below 1e-30."""
    return int(expected + 12 * math.sqrt(expected)) + 64


def bernoulli_graph(n: int, probability: float, rng: np.random.Generator) -> Graph:
    state = new_state(rng)
    if probability == 0:
        return Graph(n, np.empty(0, np.int32), np.empty(0, np.int32))
    room, draw, setting = _plan(n, probability)
    rows, cols = np.empty(room, np.int32), np.empty(room, np.int32)
    size = draw(n, setting, state, rows, cols)
    return Graph(n, rows[:size], cols[:size])


@lru_cache(maxsize=64)
def _plan(n: int, probability: float) -> tuple[int, Callable[..., int], float]:
    """The room for the pairs, the kernel that draws them, and what it takes for a probability."""
    room = room_for(pair_count(n) * probability) + n
    if probability < DENSE:
        return room, _jump, -1 / math.log1p(-probability)
    # ``uniform`` is below the probability just when its 52 bits are below this.
    return room, _visit, math.ceil(probability * 2.0**52 - 0.5)


def poisson_graph(n: int, rate: float, rng: np.random.Generator) -> Graph:
    """Choose the pairs whose count is not zero, then draw those counts."""
    rate = float(rate)
    support = bernoulli_graph(n, -math.expm1(-rate), rng)
    counts = np.empty(support.rows.size)
    if rate > _LARGEST_TABULATED_RATE:
        _large_counts(rate, new_state(rng), counts)
    elif counts.size:
        _tabulated_counts(*_positive_poisson_table(rate), new_state(rng), counts)
    return Graph(n, support.rows, support.cols, counts)


@lru_cache(maxsize=64)
def _positive_poisson_table(rate: float) -> tuple[Bits, Bits]:
    """The distribution function of a count less one, and where to start searching it.

    A level of ``uniform`` lies above an entry just when its 52 bits reach the number given here.
    """
    cumulative = np.cumsum(np.cumprod(rate / np.arange(1, room_for(rate))))
    cumulative /= cumulative[-1]
    guide = np.searchsorted(cumulative, np.arange(1 << _GUIDE_BITS) / (1 << _GUIDE_BITS))
    return np.floor(cumulative * 2.0**52 - 0.5).astype(np.int64) + 1, guide


@kernel(allocates=False)
def _jump(n: int, mean_gap: float, state: State, rows: Nodes, cols: Nodes) -> int:
    """Gaps between edges are geometric (Batagelj and Brandes, 2005)."""
    state = in_registers(state)
    size, row, col = 0, 0, -1
    while size < rows.size:
        col += 1 + gap(mean_gap, 1.0, uniform(state))
        while col >= n:
            row += 1
            if row == n:
                return size
            col -= n - row
        rows[size], cols[size] = row, col
        size += 1
    return size


@kernel(allocates=False)
def _visit(n: int, cutoff: int, state: State, rows: Nodes, cols: Nodes) -> int:
    state = in_registers(state)
    size = np.uint64(0)
    for row in range(n):
        if size + np.uint64(n - row) > rows.size:
            break
        for col in range(row, n):
            # Always write and sometimes advance: a branch here could not be predicted.
            rows[size], cols[size] = row, col
            size += np.uint64(np.int64(next_word(state) >> np.uint64(12)) < cutoff)
    return int(np.int64(size))


@kernel(allocates=False)
def _tabulated_counts(cutoffs: Bits, guide: Bits, state: State, counts: Floats) -> None:
    state = in_registers(state)
    for pair in range(counts.size):
        level = np.int64(next_word(state) >> np.uint64(12))
        index = guide[np.uint64(level >> 52 - _GUIDE_BITS)]
        while cutoffs[np.uint64(index)] <= level:
            index += 1
        counts[pair] = index + 1


@kernel()
def _large_counts(rate: float, state: State, counts: Floats) -> None:
    supply, work = poisson_batch.prepare(state)
    rates = np.empty(BATCH + SLACK)
    for first in range(0, counts.size, BATCH):
        size = min(BATCH, counts.size - first)
        for i in range(size):
            rates[i] = rate
        # With no small rate, nothing is written beyond the last count.
        poisson_batch.draw(rates, size, supply, work, counts[first:])
