"""A matrix of small whole numbers as planes of bits, multiplied by looking up sums.

A few bits of a row name one of the sums of as many nodes' entries, so one look-up does the work
of several columns. This is the method of the Four Russians.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import lookups, processor
from mcengine._numba_internals import trailing_zeros
from mcengine._scratch import reused
from mcengine.graphs.graph import Graph
from mcengine.spectra import digits, sums_in_memory, sums_in_registers
from mcengine.spectra.digits import Counts
from mcengine.spectra.tiles import weights_of

Codes = NDArray[np.uint64]
Extras = tuple[Nodes, Nodes, Floats]

sums = sums_in_registers if processor.HAS_AVX512 else sums_in_memory
NO_EXTRAS: Extras = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
#: AVX-512 looks up sums sooner, and other processors lack the instructions.
_MOST_NODES_BY_DIGITS = digits.MOST_NODES if processor.HAS_AVX2 and not processor.HAS_AVX512 else 0
_NO_CODES: Codes = np.empty((0, 0, 0, 0), np.uint64)
#: The weights that become bytes together, in vector registers.
_BATCH = 1024


class Packing(NamedTuple):
    planes: int
    #: How many weights do not fit in them.
    extras: int

    def cost(self, n: int) -> int:
        """The time of a product, in entries of one plane."""
        extra_cost: int = sums.EXTRA_COST
        planes = digits.COST if self.is_by_digits(n) else self.planes
        return int(planes * n * n) + extra_cost * self.extras

    def is_by_digits(self, n: int) -> bool:
        return self.planes == digits.BITS and n <= _MOST_NODES_BY_DIGITS


BINARY = Packing(1, 0)


def best_packing(graph: Graph) -> Packing:
    if graph.weights is None:
        return BINARY
    deepest = digits.COST if graph.n <= _MOST_NODES_BY_DIGITS else 4.0
    return Packing(*_cheapest(weights_of(graph), graph.n**2 / sums.EXTRA_COST, deepest))


class Room(NamedTuple):
    """Memory for a graph's bytes, for its planes or else its counts, and to multiply in."""

    matrix: NDArray[np.uint8]
    codes: Codes
    counts: Counts | None
    work: Floats


def room_for(n: int, planes: int) -> Room:
    """It is valid until this thread asks for another."""
    # A row is an odd number of cache lines, so that a column spreads over the whole cache.
    matrix = reused("tiles", 16 * -(-n // 16) + 1, 64 * (-(-n // 64) | 1), dtype=np.uint8)
    if Packing(planes, 0).is_by_digits(n):
        layers, size = digits.shapes(n)
        counts = reused("codes", *layers, dtype=np.uint16)
        return Room(matrix, _NO_CODES, counts, reused("sums", size))
    shape, size = sums.shapes(n, planes)
    return Room(matrix, reused("codes", *shape, dtype=np.uint64), None, reused("sums", size))


def pack(graph: Graph, packing: Packing, room: Room) -> Extras:
    """Fill in the room, and return the other pairs, among which a loop has half its weight."""
    (matrix, codes, counts, _), (planes, misfits), extras = room, packing, NO_EXTRAS
    if misfits:
        extras = np.empty(misfits, np.int32), np.empty(misfits, np.int32), np.empty(misfits)
    _pack(graph.rows, graph.cols, weights_of(graph), planes, matrix, codes, *extras)
    if counts is not None:
        digits.encode(matrix, counts)
    return extras


@kernel(allocates=False)
def _cheapest(weights: Floats, plane_cost: float, deepest: float) -> tuple[int, int]:
    """The best ``Packing``. A plane costs as much as so many extras, and four as ``deepest``."""
    one = two = three = four = 0
    for pair in range(weights.size):
        weight = weights[pair]
        odd = (weight != np.floor(weight)) | (weight < 0)
        one += odd | (weight > 1)
        two += odd | (weight > 3)
        three += odd | (weight > 7)
        four += odd | (weight > 15)
    planes, extras, least = 1, one, plane_cost + one
    for more, left in enumerate((two, three, four)):
        cost = (deepest if more == 2 else more + 2.0) * plane_cost + left
        if cost < least:
            planes, extras, least = more + 2, left, cost
    return planes, extras


@kernel()
def _pack(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    planes: int,
    matrix: NDArray[np.uint8],
    codes: Codes,
    extra_rows: Nodes,
    extra_cols: Nodes,
    extra_weights: Floats,
) -> None:
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0
    for pair in range(0 if weights.size else rows.size):
        row, col = np.uint32(rows[pair]), np.uint32(cols[pair])
        matrix[row, col] = 1
    extras, small = 0, np.empty(_BATCH, np.uint8)
    for first in range(0, weights.size, _BATCH):
        size = min(_BATCH, weights.size - first)
        _narrow(weights[first : first + size], (1 << planes) - 1, small)
        for i in range(size):
            own = np.uint64(first + i)
            matrix[np.uint32(rows[own]), np.uint32(cols[own])] = small[i] & 127
        for start in range(0, size, 64):
            misfits = lookups.bits_at(small, start, 7)
            while misfits:
                at = first + start + np.int64(trailing_zeros(misfits))
                row, col, weight = rows[at], cols[at], weights[at]
                extra_rows[extras], extra_cols[extras] = row, col
                extra_weights[extras] = weight / 2 if row == col else weight
                extras, misfits = extras + 1, misfits & misfits - np.uint64(1)
    stride = matrix.shape[1]
    for top in range(0, len(matrix) - 1, 16):
        for left in range(top, len(matrix) - 1, 16):
            lookups.mirror_bytes(matrix, top * stride + left, left * stride + top, stride)
    sums.encode(matrix, codes)


@inner(forceinline=True)
def _narrow(weights: Floats, most: int, small: NDArray[np.uint8]) -> None:
    """Each weight as a byte, or 128 unless it is a whole number from 0 to ``most``; then zeros."""
    for i in range(weights.size):
        whole = np.floor(min(max(weights[i], 0.0), float(most)))
        small[i] = np.int32(whole) if whole == weights[i] else 128
    for i in range(weights.size, small.size):
        small[i] = 0
