"""R-MAT: a fixed number of distinct pairs, by weighted sampling without replacement.

A draw descends through the adjacency matrix, taking a quadrant with probability a, b, c or d at
each level, and (i, j) is the same edge as (j, i). Two samplers have exactly that law: redrawing
repeats, and, where repeats would be many, a race in which every pair has an exponential clock.

The matrix has a power of two for its side. Any other n takes its first n rows and columns.
"""

import math
from collections import Counter
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._hardware.masks import LANES
from mcengine._scratch import SHARED, reused
from mcengine.graphs.bits import State, exponential, in_registers, new_state
from mcengine.graphs.graph import Graph
from mcengine.graphs.pair_table import Words, slots_for
from mcengine.graphs.rmat_descent import LEVELS, alias_entries, read_in_order, redraw
from mcengine.graphs.room import empty_pairs
from mcengine.graphs.uniform_pairs import pair_count

Quadrants = tuple[float, float, float, float]

#: The race costs about this many draws for each pair.
_RACE_COST = 2
#: A table of fewer words is quicker to make than to reuse.
_FEW_WORDS = 2**12


def edge_count(n: int, density: float) -> int:
    return round(n * (n - 1) * density / 2)


def rmat_sampler(
    n: int, density: float, quadrants: Quadrants
) -> Callable[[np.random.Generator], Graph]:
    edges = edge_count(n, density)
    if suffices(n, edges, quadrants, draws=_RACE_COST * pair_count(n)):
        return partial(draw_by_redrawing, n, edges, quadrants)
    return partial(draw_by_race, n, edges, quadrants)


@lru_cache(maxsize=256)
def suffices(n: int, edges: int, quadrants: Quadrants, *, draws: int) -> bool:
    """Whether so many draws all but surely hold ``edges`` distinct pairs."""
    a, b, c, d = quadrants
    distinct = 0.0
    for (in_a, in_b, in_c, in_d), count in sorted(_kinds_of_cell(n).items()):
        cells, weight = float(count), a**in_a * d**in_d
        if in_b + in_c:
            weight *= b**in_b * c**in_c + b**in_c * c**in_b
            cells /= 2
        distinct -= cells * math.expm1(-draws * weight)
    return distinct >= edges + 6 * math.sqrt(edges)


def _levels(n: int) -> int:
    return (n - 1).bit_length()


def _kinds_of_cell(n: int) -> Counter[tuple[int, int, int, int]]:
    """How many of the n x n cells take each quadrant so many times, and so have one weight."""

    @cache
    def kinds(levels: int, height: int, width: int) -> Counter[tuple[int, int, int, int]]:
        found: Counter[tuple[int, int, int, int]] = Counter()
        if height > 0 and width > 0 and levels == 0:
            found[0, 0, 0, 0] = 1
        elif height > 0 and width > 0:
            half = 1 << levels - 1
            for down, across in (0, 0), (0, 1), (1, 0), (1, 1):
                part = min(height - down * half, half), min(width - across * half, half)
                q = 2 * down + across
                for (a, b, c, d), count in kinds(levels - 1, *part).items():
                    found[a + (q == 0), b + (q == 1), c + (q == 2), d + (q == 3)] += count
        return found

    return kinds(_levels(n), n, n)


def draw_by_redrawing(n: int, edges: int, quadrants: Quadrants, rng: np.random.Generator) -> Graph:
    levels, size, word, hashed, in_order = _plan(n, edges)
    rows, cols = empty_pairs(edges + LANES)
    seen: Words
    if size < _FEW_WORDS:
        seen = np.zeros(2 * size if word is np.uint32 else size, word)
    else:
        seen = reused(SHARED, size).view(word)
        seen.fill(0)
    state, aliases = new_state(rng), _alias_entries(quadrants)
    redraw(n, levels, aliases, seen, hashed, not in_order, state, edges, rows, cols)
    graph = Graph(n, rows[:edges], cols[:edges])
    if in_order:
        # The bits give the degrees for less than the list of pairs would.
        vars(graph)["degrees"] = degrees = np.zeros(n)
        read_in_order(levels, seen, rows, cols, degrees)
    return graph


@lru_cache(maxsize=64)
def _plan(n: int, edges: int) -> tuple[int, int, type[np.unsignedinteger], bool, bool]:
    """The levels; the size in 64-bit words, type and kind of the set of cells; whether to sort."""
    levels, slots = _levels(n), slots_for(edges)
    cells = 4**levels
    if cells // 64 > 2 * slots:
        # Short keys make twice as many slots, and so fewer collisions.
        return levels, slots, np.uint32 if cells < 2**32 else np.uint64, True, False
    return levels, n << max(levels - 6, 0), np.uint64, False, edges > cells // 64 + 1


def draw_by_race(n: int, edges: int, quadrants: Quadrants, rng: np.random.Generator) -> Graph:
    """The first clocks to ring are a sample without replacement (Efraimidis and Spirakis, 2006)."""
    levels = _levels(n)
    times = np.empty(pair_count(n))
    coarse, fine = (_cell_weights(quadrants, part) for part in (levels - levels // 2, levels // 2))
    _ring(n, coarse, fine, levels // 2, new_state(rng), times)
    rows, cols = np.empty(edges, np.int32), np.empty(edges, np.int32)
    if edges:
        _earliest(n, times, np.partition(times, edges - 1)[edges - 1], rows, cols)
    return Graph(n, rows, cols)


@lru_cache(maxsize=64)
def _cell_weights(quadrants: Quadrants, levels: int) -> Floats:
    weights: Floats = np.ones((1, 1))
    for _ in range(levels):
        weights = np.kron(weights, np.reshape(quadrants, (2, 2)))
    return weights


@lru_cache(maxsize=16)
def _alias_entries(quadrants: Quadrants) -> Words:
    return alias_entries(*alias_table(quadrants))


def alias_table(quadrants: Quadrants) -> tuple[list[float], list[int]]:
    """Vose's table: cell i stands if the coin is below its height, or else its alias does."""
    weights = _cell_weights(quadrants, LEVELS).ravel()
    heights = (weights * (weights.size / math.fsum(weights))).tolist()
    aliases = list(range(weights.size))
    short = [cell for cell in aliases if heights[cell] < 1]
    tall = [cell for cell in aliases if heights[cell] >= 1]
    while short and tall:
        cell, donor = short.pop(), tall.pop()
        aliases[cell] = donor
        heights[donor] -= 1 - heights[cell]
        (short if heights[donor] < 1 else tall).append(donor)
    return heights, aliases


@kernel()
def _ring(
    n: int, coarse: Floats, fine: Floats, fine_levels: int, state: State, times: Floats
) -> None:
    state = in_registers(state)
    low = (1 << fine_levels) - 1
    pair = 0
    for row in range(n):
        for col in range(row, n):
            weight = coarse[row >> fine_levels, col >> fine_levels] * fine[row & low, col & low]
            if col > row:
                weight += (
                    coarse[col >> fine_levels, row >> fine_levels] * fine[col & low, row & low]
                )
            times[pair] = exponential(state) / weight
            pair += 1


@kernel()
def _earliest(n: int, times: Floats, deadline: float, rows: Nodes, cols: Nodes) -> None:
    size = pair = 0
    for row in range(n):
        for col in range(row, n):
            if size == rows.size:
                return
            rows[size], cols[size] = row, col
            size += times[pair] <= deadline
            pair += 1
