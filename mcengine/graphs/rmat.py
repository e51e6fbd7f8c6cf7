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
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._scratch import SHARED, reused
from mcengine.graphs.bits import State, exponential, in_registers, new_state, next_word
from mcengine.graphs.graph import Graph
from mcengine.graphs.pair_table import Words, enter_key, slots_for
from mcengine.graphs.uniform_pairs import pair_count

Quadrants = tuple[float, float, float, float]
Cells = NDArray[np.int64]

#: One look-up in an alias table descends this many levels; the word's other bits toss its coin.
_LEVELS = 5
_INDEX_BITS = 2 * _LEVELS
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
    rows, cols = np.empty(edges, np.int32), np.empty(edges, np.int32)
    levels, slots = _levels(n), slots_for(edges)
    cells = 4**levels
    hashed = cells // 64 > 2 * slots
    # Short keys make twice as many slots, and so fewer collisions.
    word = np.uint32 if hashed and cells < 2**32 else np.uint64
    size = slots if hashed else cells // 64 + 1
    seen: Words
    if size < _FEW_WORDS:
        seen = np.zeros(2 * size if word is np.uint32 else size, word)
    else:
        seen = reused(SHARED, size).view(word)
        seen[:] = 0
    if not hashed and edges > seen.size:
        _mark(n, levels, *_alias_table(quadrants), seen, new_state(rng), edges)
        _read_in_order(levels, seen, rows, cols)
    else:
        _redraw(n, levels, *_alias_table(quadrants), seen, hashed, new_state(rng), rows, cols)
    return Graph(n, rows, cols)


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
def _alias_table(quadrants: Quadrants) -> tuple[Words, Cells]:
    """Vose's table: cell i stands if the coin is below its cutoff, or else its alias does.

    A cell's row and column are the halves of one word, so that one shift descends both.
    """
    weights = _cell_weights(quadrants, _LEVELS).ravel()
    heights = (weights * (weights.size / math.fsum(weights))).tolist()
    aliases = list(range(weights.size))
    short = [cell for cell in aliases if heights[cell] < 1]
    tall = [cell for cell in aliases if heights[cell] >= 1]
    while short and tall:
        cell, donor = short.pop(), tall.pop()
        aliases[cell] = donor
        heights[donor] -= 1 - heights[cell]
        (short if heights[donor] < 1 else tall).append(donor)
    cutoffs = np.array(heights) * 2.0 ** (64 - _INDEX_BITS)
    rows, cols = np.divmod(np.column_stack([aliases, range(weights.size)]), 1 << _LEVELS)
    return cutoffs.astype(np.uint64), (rows << 32 | cols).ravel()


@kernel(allocates=False)
def _redraw(
    n: int,
    levels: int,
    cutoffs: Words,
    cells: Cells,
    seen: Words,
    hashed: bool,
    state: State,
    rows: Nodes,
    cols: Nodes,
) -> None:
    """``seen`` is a bit for each cell, or where that would be too large a hash table of cells."""
    state = in_registers(state)
    size = 0
    while size < rows.size:
        # All are drawn before any is looked up, so that the look-ups can wait for memory together.
        for pair in range(np.uint64(size), np.uint64(rows.size)):
            rows[pair], cols[pair] = _descend(levels, cutoffs, cells, state)
        for pair in range(np.uint64(size), np.uint64(rows.size)):
            row, col = rows[pair], cols[pair]
            rows[np.uint64(size)], cols[np.uint64(size)] = row, col
            key = np.uint64(row << levels | col)
            if col < n:
                size += enter_key(seen, key) if hashed else _enter_as_bit(seen, key)


@kernel(allocates=False)
def _mark(
    n: int, levels: int, cutoffs: Words, cells: Cells, seen: Words, state: State, edges: int
) -> None:
    """As ``_redraw``, where the bits alone are wanted."""
    state = in_registers(state)
    while edges:
        # None of so many draws can be one too many, so the loop need not wait for their look-ups.
        for _ in range(edges):
            row, col = _descend(levels, cutoffs, cells, state)
            if col < n:
                edges -= _enter_as_bit(seen, np.uint64(row << (levels & 63) | col))


@inner(forceinline=True)
def _cell(cutoffs: Words, cells: Cells, state: State) -> int:
    word = next_word(state)
    index = word & np.uint64((1 << _INDEX_BITS) - 1)
    # The coin picks an entry of the table, since a branch on it could not be predicted.
    cell: int = cells[index + index + np.uint64(word >> np.uint64(_INDEX_BITS) < cutoffs[index])]
    return cell


@inner(forceinline=True)
def _descend(levels: int, cutoffs: Words, cells: Cells, state: State) -> tuple[int, int]:
    both = _cell(cutoffs, cells, state)
    if levels > _LEVELS:
        both = both << _LEVELS | _cell(cutoffs, cells, state)
    done = 2 * _LEVELS
    while done < levels:
        both, done = both << _LEVELS | _cell(cutoffs, cells, state), done + _LEVELS
    # Levels are independent and alike, so surplus ones can simply be dropped.
    row, col = both >> 32 & (1 << levels) - 1, both & (1 << levels) - 1
    return min(row, col), max(row, col)


@inner(forceinline=True)
def _enter_as_bit(seen: Words, key: np.uint64) -> bool:
    slot, bit = key >> np.uint64(6), np.uint64(1) << (key & np.uint64(63))
    new: bool = (seen[slot] & bit) == 0
    seen[slot] |= bit
    return new


@kernel(allocates=False)
def _read_in_order(levels: int, seen: Words, rows: Nodes, cols: Nodes) -> None:
    """Pairs in row-major order make the adjacency matrix several times quicker to build."""
    size = 0
    for slot in range(seen.size):
        word = seen[slot]
        while word:
            key = slot * 64 + np.int64(trailing_zeros(word))
            rows[size], cols[size] = key >> levels, key & (1 << levels) - 1
            word &= word - np.uint64(1)
            size += 1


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
