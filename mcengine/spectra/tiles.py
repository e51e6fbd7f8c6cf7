"""The dense residual as a matrix L with B = L + L', in tiles of 4 rows by 16 columns.

A band of 4 rows is contiguous and ends with the tile that holds its diagonal, so a pass over the
matrix is one stream through memory. Nodes are stored last to first.
"""

from typing import Any

import numpy as np

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import lookups, processor, simd
from mcengine._scratch import remembered, reused
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Residual

_UNWEIGHTED = np.empty(0)
_LANES = processor.REGISTER_DOUBLES


def padded_size(n: int) -> int:
    """The length of a work vector: whole tiles, and at least one zero after the last node."""
    return (n // 16 + 1) * 16


def tiled_size(n: int) -> int:
    blocks = -(-n // 16)
    return 128 * blocks * (blocks + 1)


def weights_of(graph: Graph) -> Floats:
    """The weights in the one form that the kernels are compiled for: empty if all are 1."""
    return _UNWEIGHTED if graph.weights is None else np.ascontiguousarray(graph.weights, np.float64)


def assemble(residual: Residual) -> Floats:
    """The tiles, in memory that this thread's next call overwrites."""
    graph, expectation = residual.graph, residual.expectation
    (strengths, directions), tiles = expectation.terms, _room(graph.n)
    _add(graph.rows, graph.cols, weights_of(graph), directions, strengths, tiles)
    if (clipped := expectation.clipped) is not None:
        _add(clipped.rows, clipped.cols, weights_of(clipped), directions, strengths[:0], tiles)
    return tiles


@remembered
def _room(n: int) -> Floats:
    return reused("tiles", tiled_size(n))


@inner(forceinline=True)
def locate(row: int, col: int) -> int:
    block = row >> 4
    band = 64 * (block + 1) * (2 * block + (row >> 2 & 3))
    return band + 16 * (row & 3) + 4 * (col & ~15) + (col & 15)


@kernel()
def _add(
    rows: Nodes, cols: Nodes, weights: Floats, directions: Floats, strengths: Floats, tiles: Floats
) -> None:
    """Start afresh from the expectation, if there are any ``strengths``, and add the pairs."""
    if strengths.size:
        _start(directions, strengths, tiles)
    _add_pairs(directions.shape[1], rows, cols, weights, tiles)


@inner(allocates=True)
def _start(directions: Floats, strengths: Floats, tiles: Floats) -> None:
    rank, n = directions.shape
    size = (n + 15) & ~15
    factors = np.empty((rank, size))
    for k in range(rank):
        for row in range(size):
            factors[k, row] = directions[k, np.uint64(n - 1 - row)] if row < n else 0.0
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


@inner(allocates=True)
def _add_pairs(n: int, rows: Nodes, cols: Nodes, weights: Floats, tiles: Floats) -> None:
    # Half the diagonal is held, so it is doubled while the loops are added.
    for row in range(n):
        tiles[np.uint64(locate(row, row))] *= 2.0
    down, across = np.empty(n, np.uint64), np.empty(n, np.uint64)
    for node in range(n):
        down[node], across[node] = locate(n - 1 - node, 0), locate(0, n - 1 - node)
    whole = rows.size & ~7
    for first in range(0, whole, 8):
        a, b, c, d, e, f, g, h = lookups.eight(rows, first, 1)
        s, t, u, v, w, x, y, z = lookups.eight(cols, first, 1)
        places = (
            down[a] + across[s],
            down[b] + across[t],
            down[c] + across[u],
            down[d] + across[v],
        )
        more = (down[e] + across[w], down[f] + across[x], down[g] + across[y], down[h] + across[z])
        for i, place in enumerate(places + more):
            tiles[place] += weights[np.uint64(first + i)] if weights.size else 1.0
    for pair in range(whole, rows.size):
        tiles[down[rows[pair]] + across[cols[pair]]] += weights[pair] if weights.size else 1.0
    for row in range(n):
        tiles[np.uint64(locate(row, row))] *= 0.5


@inner(forceinline=True)
def four_totals(a: Any, b: Any, c: Any, d: Any) -> Any:
    halves = simd.join(simd.pair_sums(a), simd.pair_sums(b))
    halves = simd.join(halves, simd.join(simd.pair_sums(c), simd.pair_sums(d)))
    return simd.evens(halves) + simd.odds(halves)


@kernel()
def multiply_pair(tiles: Floats, x: Floats, y: Floats, upwards: bool) -> None:
    multiply_tiles(tiles, np.empty(2 * x.size), x, y, upwards)


@inner()
def multiply_tiles(tiles: Floats, work: Floats, x: Floats, y: Floats, upwards: bool) -> None:
    """y = B x for two interleaved vectors. A tile is read once, for itself and its mirror image.

    Going ``upwards`` every other time starts each pass on what the last one left in the cache.
    """
    size = x.size // 2
    # The vectors are taken apart, which spares every entry of the matrix a shuffle.
    zero = simd.full(_LANES, 0.0)
    for i in range(0, size, 4):
        both = simd.load(x, 2 * i, 8)
        simd.store(work, i, simd.evens(both))
        simd.store(work, size + i, simd.odds(both))
        simd.store(work, 2 * size + 2 * i, simd.full(8, 0.0))
    rows = size if locate(size, 0) == tiles.size else size - 16
    for index in range(0, rows, 4):
        row = rows - 4 - index if upwards else index
        at, u, v = locate(row, 0), np.uint64(row), np.uint64(size + row)
        one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
        u0, u1, u2, u3 = work[u], work[u + one], work[u + two], work[u + three]
        v0, v1, v2, v3 = work[v], work[v + one], work[v + two], work[v + three]
        a = b = c = d = e = f = g = h = zero
        for col in range(0, row + 1, 16):
            for part in range(0, 16, _LANES):
                i, j = at + part, col + part
                t0, t1 = simd.load(tiles, i, _LANES), simd.load(tiles, i + 16, _LANES)
                t2, t3 = simd.load(tiles, i + 32, _LANES), simd.load(tiles, i + 48, _LANES)
                z = simd.load(work, j, _LANES)
                a, b, c, d = a + t0 * z, b + t1 * z, c + t2 * z, d + t3 * z
                z = simd.load(work, size + j, _LANES)
                e, f, g, h = e + t0 * z, f + t1 * z, g + t2 * z, h + t3 * z
                z = simd.load(work, 2 * size + j, _LANES)
                simd.store(work, 2 * size + j, z + t0 * u0 + t1 * u1 + t2 * u2 + t3 * u3)
                z = simd.load(work, 3 * size + j, _LANES)
                simd.store(work, 3 * size + j, z + t0 * v0 + t1 * v1 + t2 * v2 + t3 * v3)
            at += 64
        simd.store(
            work, 2 * size + row, simd.load(work, 2 * size + row, 4) + four_totals(a, b, c, d)
        )
        simd.store(
            work, 3 * size + row, simd.load(work, 3 * size + row, 4) + four_totals(e, f, g, h)
        )
    for i in range(0, size, 4):
        both = simd.join(simd.load(work, 2 * size + i, 4), simd.load(work, 3 * size + i, 4))
        simd.store(y, 2 * i, simd.interleaved(both))
