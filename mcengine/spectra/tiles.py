"""The dense residual as a matrix L with B = L + L', in tiles of 4 rows by 16 columns.

A band of 4 rows is contiguous and ends with the tile that holds its diagonal, so a pass over the
matrix is one stream through memory. Nodes are stored last to first.
"""

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._scratch import reused
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import processor, simd
from mcengine.spectra.inner import inner

_UNWEIGHTED = np.empty(0)
#: A register holds both vectors' entries for half as many nodes.
_LANES, _NODES = processor.REGISTER_DOUBLES, processor.REGISTER_DOUBLES // 2


def padded_size(n: int) -> int:
    """The length of a work vector: whole tiles, and at least one zero after the last node."""
    return (n // 16 + 1) * 16


def tiled_size(n: int) -> int:
    blocks = -(-n // 16)
    return 128 * blocks * (blocks + 1)


def weights_of(graph: Graph) -> Floats:
    """The weights in the one form that the kernels are compiled for: empty if all are 1."""
    return _UNWEIGHTED if graph.weights is None else np.ascontiguousarray(graph.weights, np.float64)


def diagonalise(expectation: Expectation) -> tuple[Floats, Floats]:
    """Strengths s and rows f that make the low-rank part the sum of s f f'."""
    if len(expectation.core) == 1:
        return np.array(expectation.core[0], np.float64), expectation.factors
    strengths, rotation = np.linalg.eigh(expectation.core)
    return strengths, rotation.T @ expectation.factors


def assemble(residual: Residual) -> Floats:
    """The tiles, in memory that this thread's next call overwrites."""
    n, expectation = residual.graph.n, residual.expectation
    strengths, directions = diagonalise(expectation)
    factors = np.zeros((len(directions), -(-n // 16) * 16))
    factors[:, :n] = directions[:, ::-1]
    tiles = reused("tiles", tiled_size(n))
    _start(factors, strengths, tiles)
    for graph in residual.graph, expectation.clipped:
        if graph is not None:
            _add_pairs(n, graph.rows, graph.cols, weights_of(graph), tiles)
    return tiles


@inner(forceinline=True)
def locate(row: int, col: int) -> int:
    block = row >> 4
    band = 64 * (block + 1) * (2 * block + (row >> 2 & 3))
    return band + 16 * (row & 3) + 4 * (col & ~15) + (col & 15)


@kernel()
def _start(factors: Floats, strengths: Floats, tiles: Floats) -> None:
    rank, size = factors.shape
    for row in range(size):
        for col in range(0, row + 1, 16):
            entries = simd.full(16, 0.0)
            for k in range(rank):
                entries -= strengths[k] * factors[k, row] * simd.load(factors, k * size + col, 16)
            simd.store(tiles, locate(row, col), entries)
        diagonal = locate(row, row)
        tiles[diagonal] /= 2
        for beyond in range(1, 16 - (row & 15)):
            tiles[diagonal + beyond] = 0.0


@kernel()
def _add_pairs(n: int, rows: Nodes, cols: Nodes, weights: Floats, tiles: Floats) -> None:
    for pair in range(rows.size):
        weight = weights[pair] if weights.size else 1.0
        entry = np.uint64(locate(n - 1 - rows[pair], n - 1 - cols[pair]))
        tiles[entry] += weight / 2 if rows[pair] == cols[pair] else weight


@kernel()
def multiply_pair(tiles: Floats, x: Floats, y: Floats) -> None:
    """y = B x for two interleaved vectors. A tile is read once, for itself and its mirror image."""
    zero = simd.full(_LANES, 0.0)
    for i in range(0, y.size, _LANES):
        simd.store(y, i, zero)
    entry = band = 0
    while entry < tiles.size:
        x0 = simd.throughout(simd.load(x, band, 2))
        x1 = simd.throughout(simd.load(x, band + 2, 2))
        x2 = simd.throughout(simd.load(x, band + 4, 2))
        x3 = simd.throughout(simd.load(x, band + 6, 2))
        a = b = c = d = zero
        for col in range(0, band + 1, 32):
            for part in range(0, 16, _NODES):
                at, i = entry + part, col + 2 * part
                t0 = simd.twice(simd.load(tiles, at, _NODES))
                t1 = simd.twice(simd.load(tiles, at + 16, _NODES))
                t2 = simd.twice(simd.load(tiles, at + 32, _NODES))
                t3 = simd.twice(simd.load(tiles, at + 48, _NODES))
                across = simd.load(x, i, _LANES)
                a, b, c, d = a + t0 * across, b + t1 * across, c + t2 * across, d + t3 * across
                simd.store(y, i, simd.load(y, i, _LANES) + t0 * x0 + t1 * x1 + t2 * x2 + t3 * x3)
            entry += 64
        upper = simd.join(simd.pair_sums(a), simd.pair_sums(b))
        lower = simd.join(simd.pair_sums(c), simd.pair_sums(d))
        simd.store(y, band, simd.load(y, band, 8) + simd.join(upper, lower))
        band += 8
