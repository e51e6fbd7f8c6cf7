"""The edge-swap chain."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Nodes, kernel
from mcengine.graphs.bits import State, uniform

Table = NDArray[np.int64]

EMPTY = -1


class _Places(NamedTuple):
    """Each end's block, which no swap changes, and the ends listed block by block."""

    end_blocks: Nodes
    by_block: NDArray[np.intp]
    starts: NDArray[np.intp]
    sizes: NDArray[np.intp]


def swap_ends(ends: Nodes, blocks: Nodes, steps: int, simple: bool, state: State) -> None:
    """Propose ``steps`` times to exchange two edge ends that lie in the same block.

    Edge e joins ``ends[2 * e]`` and ``ends[2 * e + 1]``. A swap that would make a loop, or repeat
    an edge of a ``simple`` graph, is refused and still counts as a step: retrying it instead would
    favour the graphs that allow many swaps.
    """
    end_blocks = blocks[ends]
    sizes = np.bincount(end_blocks)
    places = _Places(
        end_blocks, np.argsort(end_blocks, kind="stable"), np.cumsum(sizes) - sizes, sizes
    )
    # A linear-probing hash set, several times faster than numba's own under constant removal.
    edges = np.full(1 << (4 * ends.size).bit_length() if simple else 0, EMPTY, dtype=np.int64)
    _walk(ends, places, edges, steps, state)


@kernel()
def _walk(ends: Nodes, places: _Places, edges: Table, steps: int, state: State) -> None:
    end_blocks, by_block, starts, sizes = places
    simple = edges.size > 0
    for end in range(0, ends.size if simple else 0, 2):
        key = _key(ends[end], ends[end + 1])
        edges[_slot(edges, key)] = key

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


@kernel(forceinline=True)
def _key(a: int, b: int) -> int:
    return (min(a, b) << 32) | max(a, b)


@kernel(forceinline=True)
def _home(key: int, mask: int) -> int:
    mixed = (key ^ (key >> 19)) * 0x2545F4914F6CDD1D
    return (mixed >> 32) & mask


@kernel(forceinline=True)
def _slot(table: Table, key: int) -> int:
    """Where the key is, or else where it belongs."""
    mask = table.size - 1
    slot = _home(key, mask)
    while table[slot] != key and table[slot] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@kernel(forceinline=True)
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
