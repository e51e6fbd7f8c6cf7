"""A matrix of small whole numbers as planes of bits, multiplied by looking up sums.

A few bits of a row name one of the sums of as many nodes' entries, so one look-up does the work
of several columns. This is the method of the Four Russians.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._scratch import reused
from mcengine.graphs.graph import Graph
from mcengine.spectra import processor, sums_in_memory, sums_in_registers
from mcengine.spectra.tiles import weights_of

Codes = NDArray[np.uint64]
Extras = tuple[Nodes, Nodes, Floats]

sums = sums_in_registers if processor.HAS_AVX512 else sums_in_memory
_shapes = lru_cache(sums.shapes)
NO_EXTRAS: Extras = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)


class Packing(NamedTuple):
    planes: int
    #: How many weights do not fit in them.
    extras: int

    def cost(self, n: int) -> int:
        """The time of a product, in entries of one plane."""
        extra_cost: int = sums.EXTRA_COST
        return self.planes * n * n + extra_cost * self.extras


BINARY = Packing(1, 0)


def best_packing(graph: Graph) -> Packing:
    if graph.weights is None:
        return BINARY
    misfits = _misfits(weights_of(graph))
    costs = [(sums.EXTRA_COST * left + fewer * graph.n**2) for fewer, left in enumerate(misfits)]
    best = costs.index(min(costs))
    return Packing(best + 1, misfits[best])


def pack(graph: Graph, packing: Packing) -> tuple[Codes, Floats, Extras]:
    """The planes, room for their sums, and the other pairs, in which a loop has half its weight.

    The planes are in memory that this thread's next call overwrites.
    """
    shape, sums_size = _shapes(graph.n, packing.planes)
    # A row is an odd number of cache lines, so that a column spreads over the whole cache.
    matrix = reused("tiles", graph.n + 1, 64 * (-(-graph.n // 64) | 1), dtype=np.uint8)
    codes, extras, room = reused("codes", *shape, dtype=np.uint64), NO_EXTRAS, packing.extras
    if room:
        extras = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
    _pack(graph.rows, graph.cols, weights_of(graph), packing.planes, matrix, codes, *extras)
    return codes, reused("sums", sums_size), extras


@kernel(allocates=False)
def _misfits(weights: Floats) -> tuple[int, int, int, int]:
    """How many weights do not fit in one, two, three and four planes."""
    one = two = three = four = 0
    for pair in range(weights.size):
        weight = weights[pair]
        odd = (weight != np.floor(weight)) | (weight < 0)
        one += odd | (weight > 1)
        two += odd | (weight > 3)
        three += odd | (weight > 7)
        four += odd | (weight > 15)
    return one, two, three, four


@kernel(allocates=False)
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
        matrix[row, col] = matrix[col, row] = 1
    extras, most = 0, (1 << planes) - 1
    for pair in range(weights.size):
        row, col, weight = np.uint32(rows[pair]), np.uint32(cols[pair]), weights[pair]
        if (weight == np.floor(weight)) & (weight >= 0) & (weight <= most):
            matrix[row, col] = matrix[col, row] = np.int32(weight)
        else:
            extra_rows[extras], extra_cols[extras] = row, col
            extra_weights[extras] = weight / 2 if row == col else weight
            extras += 1
    sums.encode(matrix, codes)
