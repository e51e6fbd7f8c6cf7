"""A matrix of small whole numbers as planes of bits, multiplied by looking up sums.

A few bits of a row name one of the sums of as many nodes' entries, so one look-up does the work
of several columns. This is the method of the Four Russians.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import lookups, processor
from mcengine._hardware.memory import on_stack
from mcengine._numba_internals import trailing_zeros
from mcengine._scratch import reused
from mcengine.graphs.graph import Graph
from mcengine.spectra import digits, sums_in_memory, sums_in_registers
from mcengine.spectra.digits import Counts
from mcengine.spectra.survey import Bytes, survey
from mcengine.spectra.tiles import weights_of

Codes = NDArray[np.uint64]
Extras = tuple[Nodes, Nodes, Floats]

sums = sums_in_registers if processor.HAS_AVX512 else sums_in_memory
NO_EXTRAS: Extras = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
#: AVX-512 looks up sums sooner, and other processors lack the instructions.
MOST_NODES_BY_DIGITS = digits.MOST_NODES if processor.HAS_AVX2 and not processor.HAS_AVX512 else 0
_NO_CODES: Codes = np.empty((0, 0, 0, 0), np.uint64)
_NO_COUNTS: Counts = np.empty((0, 0, 0), np.uint16)
#: The pairs whose places in the matrix are worked out together, in vector registers.
_BATCH = 256


class Packing(NamedTuple):
    planes: int
    #: How many weights do not fit in them.
    extras: int
    #: The weights as ``survey`` gives them, or none for a binary graph.
    small: Bytes


BINARY = Packing(1, 0, np.empty(0, np.uint8))


def best_packing(graph: Graph, *, hastily: bool = False) -> tuple[Packing, float, float]:
    """For a weighted graph. With it come a product's time, in planes, and ``survey``'s mean.

    Done ``hastily``, it has no planes if a few weights show that many are far too large.
    """
    small = np.empty(len(graph.rows) + 63 & ~63, np.uint8)
    planes, extras, cost, mean = _cheapest(graph.n, weights_of(graph), small, 128 * hastily)
    return Packing(planes, extras, small), cost, mean


@kernel(allocates=False)
def _cheapest(n: int, weights: Floats, small: Bytes, peeks: int) -> tuple[int, int, float, float]:
    large = 0
    for i in range(peeks if weights.size > peeks else 0):
        large += weights[np.uint64(i * weights.size) // np.uint64(peeks)] >= 2**digits.BITS
    # The pairs that would be kept apart then take longer than two planes.
    if sums.EXTRA_COST * large * weights.size > 2 * peeks * n * n:
        return 0, 0, math.inf, math.inf
    misfits, mean = survey(weights, small)
    planes, extras, least = 0, 0, math.inf
    for depth, left in enumerate(misfits):
        by_digits = depth + 1 == digits.BITS and n <= MOST_NODES_BY_DIGITS
        cost = (digits.COST if by_digits else depth + 1.0) + sums.EXTRA_COST * left / (n * n)
        if cost < least:
            planes, extras, least = depth + 1, left, cost
    return planes, extras, least, mean


class Room(NamedTuple):
    """A graph's bytes; its planes and its counts, of which one is empty; and room to multiply."""

    matrix: Bytes
    codes: Codes
    counts: Counts
    work: Floats


def room_for(n: int, planes: int) -> Room:
    """All of a thread's rooms may share their memory, so each graph must fill it in anew."""
    # A row is an odd number of cache lines, so that a column spreads over the whole cache.
    matrix = reused("tiles", 16 * -(-n // 16) + 1, 64 * (-(-n // 64) | 1), dtype=np.uint8)
    if planes == digits.BITS and n <= MOST_NODES_BY_DIGITS:
        layers, rows = digits.shapes(n)
        counts = reused("codes", *layers, dtype=np.uint16)
        return Room(matrix, _NO_CODES, counts, reused("sums", *rows))
    shape, size = sums.shapes(n, planes)
    return Room(matrix, reused("codes", *shape, dtype=np.uint64), _NO_COUNTS, reused("sums", size))


def pack(graph: Graph, packing: Packing, room: Room) -> Extras:
    """Fill in the room, and return the other pairs, among which a loop has half its weight."""
    (matrix, codes, counts, _), (planes, misfits, small), extras = room, packing, NO_EXTRAS
    if misfits:
        extras = np.empty(misfits, np.int32), np.empty(misfits, np.int32), np.empty(misfits)
    _pack(graph.rows, graph.cols, weights_of(graph), small, planes, matrix, codes, counts, *extras)
    return extras


@kernel()
def _pack(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    small: Bytes,
    planes: int,
    matrix: Bytes,
    codes: Codes,
    counts: Counts,
    extra_rows: Nodes,
    extra_cols: Nodes,
    extra_weights: Floats,
) -> None:
    scatter(rows, cols, small, matrix)
    extras = 0
    for first in range(0, small.size if extra_rows.size else 0, 64):
        misfits = np.uint64(0)
        for bit in range(planes, 7):
            misfits |= lookups.bits_at(small, first, bit)
        while misfits:
            at = np.uint64(first) + trailing_zeros(misfits)
            row, col, weight = rows[at], cols[at], weights[at]
            extra_rows[extras], extra_cols[extras] = row, col
            extra_weights[extras] = weight / 2 if row == col else weight
            matrix[np.uint32(row), np.uint32(col)] = 0
            extras, misfits = extras + 1, misfits & misfits - np.uint64(1)
    mirror(matrix)
    sums.encode(matrix, codes)
    digits.encode(matrix, counts)


@inner()
def mirror(matrix: NDArray[np.integer]) -> None:
    """Fill in the lower triangle of whole blocks of 16, which must hold zeros or its own values."""
    stride, size = matrix.shape[1], len(matrix) & ~15
    for top in range(0, size, 16):
        for left in range(top, size, 16):
            lookups.mirror(matrix, top * stride + left, left * stride + top, stride)


@inner(allocates=True)
def scatter(rows: Nodes, cols: Nodes, small: Bytes, matrix: Bytes) -> None:
    """The upper triangle, and zeros elsewhere."""
    entries, places = matrix.reshape(-1), on_stack(_BATCH, np.uint64)
    stride = np.uint64(np.uint32(matrix.shape[1]))
    for i in range(entries.size):
        entries[i] = 0
    for first in range(np.uint64(0), np.uint64(rows.size), np.uint64(_BATCH)):
        size = min(np.uint64(_BATCH), np.uint64(rows.size) - first)
        for i in range(size):
            places[i] = np.uint32(rows[first + i]) * stride + np.uint32(cols[first + i])
        for i in range(size, size + np.uint64(7) & ~np.uint64(7)):
            places[i] = entries.size - 1
        for at in range(np.uint64(0), size, np.uint64(8)):
            for i, place in enumerate(lookups.eight(places, at, 1)):
                entries[place] = small[first + at + np.uint64(i)] if small.size else 1
    entries[-1] = 0
