"""The edge-swap chain."""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Nodes, kernel
from mcengine.graphs.bits import State, uniform

Table = NDArray[np.int64]

EMPTY = -1


@kernel()
def swap_ends(ends: Nodes, blocks: Nodes, steps: int, simple: bool, state: State) -> None:
    """Propose ``steps`` times to exchange two edge ends that lie in the same block.

    Edge e joins ``ends[2 * e]`` and ``ends[2 * e + 1]``. A swap that would make a loop, or repeat
    an edge of a ``simple`` graph, is refused and still counts as a step: retrying it instead would
    favour the graphs that allow many swaps.
    """
    end_blocks = blocks[ends]
    by_block = np.argsort(end_blocks, kind="mergesort")
    sizes = np.bincount(end_blocks)
    starts = np.cumsum(sizes) - sizes
    edges = _edge_set(ends if simple else ends[:0])

    for _ in range(steps):
        first = int(uniform(state) * ends.size)
        if sizes.size == 1:
            second = int(uniform(state) * ends.size)
        else:
            block = end_blocks[first]
            second = by_block[starts[block] + int(uniform(state) * sizes[block])]
        a, b, c, d = ends[first ^ 1], ends[first], ends[second ^ 1], ends[second]
        if a == d or c == b:
            continue
        if simple:
            one, other = _key(a, d), _key(c, b)
            if edges[_slot(edges, one)] == one or edges[_slot(edges, other)] == other:
                continue
            _remove(edges, _key(a, b))
            _remove(edges, _key(c, d))
            edges[_slot(edges, one)] = one
            edges[_slot(edges, other)] = other
        ends[first], ends[second] = d, b


@kernel()
def _edge_set(ends: Nodes) -> Table:
    """A linear-probing hash set, several times faster than numba's own under constant removal."""
    size = 8
    while size < 4 * ends.size:
        size *= 2
    table = np.full(size, EMPTY, dtype=np.int64)
    for end in range(0, ends.size, 2):
        key = _key(ends[end], ends[end + 1])
        table[_slot(table, key)] = key
    return table


@kernel(inline="always")
def _key(a: int, b: int) -> int:
    return (min(a, b) << 32) | max(a, b)


@kernel(inline="always")
def _home(key: int, mask: int) -> int:
    mixed = (key ^ (key >> 19)) * 0x2545F4914F6CDD1D
    return (mixed >> 32) & mask


@kernel(inline="always")
def _slot(table: Table, key: int) -> int:
    """Where the key is, or else where it belongs."""
    mask = table.size - 1
    slot = _home(key, mask)
    while table[slot] != key and table[slot] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@kernel(inline="always")
def _remove(table: Table, key: int) -> None:
    mask = table.size - 1
    hole = _slot(table, key)
    slot = (hole + 1) & mask
    while table[slot] != EMPTY:
        # A later key moves back unless that would put it before its home.
        if (slot - _home(table[slot], mask)) & mask >= (slot - hole) & mask:
            table[hole] = table[slot]
            hole = slot
        slot = (slot + 1) & mask
    table[hole] = EMPTY
