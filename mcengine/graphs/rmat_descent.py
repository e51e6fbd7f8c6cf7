"""The kernels that draw R-MAT's cells until enough are distinct.

The cells that have been seen are kept as bits, with each row of the matrix starting a word, or
where those would be too many in a hash table. The arrays of pairs have ``LANES`` entries to spare.
"""

from typing import Any

import numpy as np

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import integers, masks
from mcengine._hardware.loops import as_written
from mcengine._hardware.masks import ALL, LANES
from mcengine._hardware.memory import on_stack
from mcengine.graphs.bits import ZERO, State
from mcengine.graphs.pair_table import Words, enter_key
from mcengine.graphs.supply import BLOCK, ahead

#: One look-up in an alias table descends this many levels; the word's other bits toss its coin.
LEVELS = 5
_SIDE = (1 << LEVELS) - 1
_INDEX_BITS = 2 * LEVELS
_INDEX = (1 << _INDEX_BITS) - 1
#: The cells that are drawn at a time. Each takes at most seven words.
_DRAWS = 128
_WORDS = BLOCK + 7 * _DRAWS


def alias_entries(heights: list[float], aliases: list[int]) -> Words:
    """Entries such that the lesser of a word and its index's entry ends in the cell that it draws.

    An entry is the cutoff for the coin followed by the alias. A word whose coin equals the cutoff
    must be the greater, so the cutoff is lowered by one where the index is below the alias.
    A cutoff of zero cannot be, and lets one word in 2**64 through.
    """
    coins = 1 << 64 - _INDEX_BITS
    entries = []
    for index, (height, alias) in enumerate(zip(heights, aliases, strict=True)):
        cutoff = int(height * coins) - (index < alias)
        entries.append(min(max(cutoff, 0), coins - 1) << _INDEX_BITS | alias)
    return np.array(entries, np.uint64)


@kernel(allocates=False)
def redraw(
    n: int,
    levels: int,
    aliases: Words,
    seen: Words,
    hashed: bool,
    listed: bool,
    state: State,
    edges: int,
    rows: Nodes,
    cols: Nodes,
) -> None:
    """Enter so many distinct pairs in ``seen``, and if ``listed`` in ``rows`` and ``cols`` too."""
    as_written()
    words, cells = on_stack(_WORDS, np.uint64), on_stack(_DRAWS, np.int32)
    downs, acrosses = on_stack(_DRAWS, np.int32), on_stack(_DRAWS, np.int32)
    depth, shift = max((levels + LEVELS - 1) // LEVELS, 1), max(levels, 6) & 63
    at, size = words.size, 0
    while size < edges:
        at = ahead(state, words, at, depth * _DRAWS)
        for step in range(depth):
            for i in range(0, _DRAWS, 4):
                first = at + step + i * depth
                cells[np.uint64(i)] = _cell(aliases, words, first)
                cells[np.uint64(i + 1)] = _cell(aliases, words, first + depth)
                cells[np.uint64(i + 2)] = _cell(aliases, words, first + 2 * depth)
                cells[np.uint64(i + 3)] = _cell(aliases, words, first + 3 * depth)
            for i in range(0, _DRAWS, LANES):
                cell = integers.load(cells, i, LANES)
                _descend(downs, i, integers.right_shift(cell, LEVELS))
                _descend(acrosses, i, cell)
        at += depth * _DRAWS

        drawn = ZERO
        for i in range(0, _DRAWS, LANES):
            # Levels are independent and alike, so surplus ones can simply be dropped.
            down = integers.bitwise_and(integers.load(downs, i, LANES), (1 << levels) - 1)
            across = integers.bitwise_and(integers.load(acrosses, i, LANES), (1 << levels) - 1)
            inside = masks.less(integers.maximum(down, across), n)
            masks.append(downs, drawn, integers.minimum(down, across), inside)
            masks.append(acrosses, drawn, integers.maximum(down, across), inside)
            drawn += masks.count(inside)

        if not listed and levels <= 16 and size + drawn < edges:
            size += _mark(downs, acrosses, drawn, shift, seen)
            continue
        for i in range(drawn):
            row, col = downs[i], acrosses[i]
            rows[np.uint64(size)], cols[np.uint64(size)] = row, col
            key = np.uint64(row << shift | col)
            size += enter_key(seen, key) if hashed else _enter_as_bit(seen, key)
            if size == edges:
                return


@inner(forceinline=True)
def _cell(aliases: Words, words: Words, at: int) -> np.uint64:
    """A word whose last bits are the cell that is drawn."""
    word: np.uint64 = words[np.uint64(at)]
    return min(word, np.uint64(aliases[word & np.uint64(_INDEX)]))


@inner(forceinline=True)
def _descend(places: Nodes, at: int, cell: Any) -> None:
    """Append a cell's last bits. What earlier draws left there ends up beyond the levels."""
    above = integers.left_shift(integers.load(places, at, LANES), LEVELS)
    integers.store(places, at, integers.bitwise_or(above, integers.bitwise_and(cell, _SIDE)))


@inner()
def _mark(rows: Nodes, cols: Nodes, size: int, shift: int, seen: Words) -> int:
    """Enter cells whose keys have 32 bits at most, and count the new ones. ``rows`` is spoilt."""
    as_written()
    for i in range(0, size, LANES):
        keys = integers.left_shift(integers.load(rows, i, LANES), shift)
        integers.store(rows, i, integers.bitwise_or(keys, integers.load(cols, i, LANES)))
    new = 0
    for i in range(size):
        new += _enter_as_bit(seen, np.uint64(np.uint32(rows[i])))
    return new


@inner(forceinline=True)
def _enter_as_bit(seen: Words, key: np.uint64) -> bool:
    slot, bit = key >> np.uint64(6), np.uint64(1) << (key & np.uint64(63))
    new: bool = (seen[slot] & bit) == 0
    seen[slot] |= bit
    return new


@kernel(allocates=False)
def read_in_order(levels: int, seen: Words, rows: Nodes, cols: Nodes, degrees: Floats) -> None:
    """Pairs in row-major order make the adjacency matrix several times quicker to build."""
    as_written()
    size, width = 0, 1 << max(levels - 6, 0)
    for row in range(degrees.size):
        before = size
        for slot in range(row >> 6, width):
            word = np.int64(seen[np.uint64(row * width + slot)])
            for first in range(0, 64, LANES):
                chosen = word >> first & ALL
                integers.store(rows, size, integers.full(LANES, row))
                integers.store(cols, size, masks.positions(chosen, 64 * slot + first))
                size += masks.count(chosen)
        has_loop = size > before and cols[before] == row
        degrees[row] = size - before - has_loop
    for pair in range(size):
        degrees[np.uint32(cols[pair])] += 1.0
