"""Householder's reduction of the tiles to tridiagonal form, and the way back, in either precision.

LAPACK reads the matrix once for each product and again for the updates. Here one pass does both,
which keeps the arithmetic units busy. Each reflector I - uu' takes the place of the row it cleared.
Since nodes are stored last to first, the reflectors are those that ``numpy.linalg.eigh`` uses.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import exponents, processor, simd
from mcengine._hardware.scalars import greater, lesser
from mcengine.spectra.bisection import normalise
from mcengine.spectra.tiles import four_totals, locate
from mcengine.spectra.transposition import copy_transposed

Matrix = NDArray[np.floating]

#: The bytes of one node's entries in the vectors that are restored together.
PANEL_BYTES = 2 * processor.REGISTER_BYTES
#: A row that is shorter than this held only rounding errors.
_BREAKDOWN = 1e-10


@inner(forceinline=True)
def four(x: Matrix, first: int) -> tuple[float, float, float, float]:
    at = np.uint64(first)
    return x[at], x[at + np.uint64(1)], x[at + np.uint64(2)], x[at + np.uint64(3)]


@inner()
def _sweep(tiles: Matrix, rows: int, v: Matrix, w: Matrix, u: Matrix, y: Matrix) -> None:
    """Take vw' + wv' off the first ``rows`` rows and columns, and add their product with u to y."""
    bands = (rows + 3) >> 2
    for index in range(bands):
        # Turning round at each end starts every pass on what the last one left in cache.
        row = 4 * (index if rows & 1 else bands - 1 - index)
        at, last = locate(row, 0), row & ~15
        a = b = c = d = simd.full_like(simd.load_register(u, 0), 0.0)
        vs, ws, us = four(v, row), four(w, row), four(u, row)
        for col in range(0, last + 1, 16):
            for part in range(0, 16, simd.length(a)):
                i, j = at + part, col + part
                t0, t1 = simd.load_register(tiles, i), simd.load_register(tiles, i + 16)
                t2, t3 = simd.load_register(tiles, i + 32), simd.load_register(tiles, i + 48)
                z = simd.load_register(w, j)
                t0, t1, t2, t3 = t0 - vs[0] * z, t1 - vs[1] * z, t2 - vs[2] * z, t3 - vs[3] * z
                if col < last:  # On the diagonal, L' brings the other half.
                    z = simd.load_register(v, j)
                    t0, t1, t2, t3 = t0 - ws[0] * z, t1 - ws[1] * z, t2 - ws[2] * z, t3 - ws[3] * z
                simd.store(tiles, i, t0)
                simd.store(tiles, i + 16, t1)
                simd.store(tiles, i + 32, t2)
                simd.store(tiles, i + 48, t3)
                z = simd.load_register(u, j)
                a, b, c, d = a + t0 * z, b + t1 * z, c + t2 * z, d + t3 * z
                z = simd.load_register(y, j)
                simd.store(y, j, z + us[0] * t0 + us[1] * t1 + us[2] * t2 + us[3] * t3)
            at += 64
        simd.store(y, row, simd.load(y, row, 4) + four_totals(a, b, c, d))


@inner()
def _fold_diagonal(tiles: Matrix, rows: int) -> None:
    """Add each entry above the diagonal to its mirror image.

    The two may be large and cancel. Their rounding would then drown what is left of the matrix,
    and smear the basis of a null space over more nodes than LAPACK does.
    """
    for row in range(rows):
        for col in range(row & ~15, row):
            tiles[locate(row, col)] += tiles[locate(col, row)]
            tiles[locate(col, row)] = 0.0


@inner()
def _dot(x: Matrix, y: Matrix, size: int) -> float:
    products = simd.full_like(simd.load(x, 0, 16), 0.0)
    for i in range(0, size, 16):
        products += simd.load(x, i, 16) * simd.load(y, i, 16)
    return np.float64(simd.total(products))


@inner()
def prepare(source: Floats, n: int, tiles: Matrix, work: Matrix) -> float:
    """Clear ``work``. Divide by the power of two just above a typical entry, and return that."""
    squares = zero = simd.full(16, 0.0)
    for i in range(0, source.size, 16):
        squares += simd.load(source, i, 16) * simd.load(source, i, 16)
    typical = math.sqrt(simd.total(squares)) / n
    scale = exponents.inverse_power(simd.full(16, 2 * typical if typical else 1.0))
    for i in range(0, source.size, 16):
        simd.store(tiles, i, simd.stored_as(scale * simd.load(source, i, 16), tiles))
    for i in range(0, work.size, 16):
        simd.store(work, i, simd.stored_as(zero, work))
    return 16 / float(simd.total(scale))


@kernel(allocates=False)
def reduce(source: Floats, tiles: Matrix, work: Matrix, band: Floats) -> float:
    """Fill in ``band`` with norm 1, and return the norm. ``work`` is four padded vectors.

    ``tiles`` sets the precision and receives the reflectors. It may be ``source``.
    """
    n = band.shape[1]
    unit = prepare(source, n, tiles, work)
    v, w, u, y = work[0], work[1], work[2], work[3]
    for row in range(n - 1, -1, -1):
        first, end = row & ~15, (row | 15) + 1
        for col in range(0, end, 16):
            pending = v[row] * simd.load(w, col, 16) + w[row] * simd.load(v, col, 16)
            simd.store(u, col, simd.load(tiles, locate(row, col), 16) - pending)
        for col in range(first, row + 1):
            u[col] += tiles[locate(col, row)]
        band[0, n - 1 - row], pivot = u[row], np.float64(u[row - 1]) if row else 0.0
        for col in range(greater(row - 1, 0), end):
            u[col] = 0.0
        rest, scale, length = _dot(u, u, end), 0.0, -pivot
        if rest > (1e-30 if tiles.itemsize == 4 else 1e-200):
            length = math.copysign(math.sqrt(rest + pivot * pivot), pivot)
            scale, u[row - 1] = 1.0 / math.sqrt(length * (length + pivot)), pivot + length
        band[1, n - 1 - row] = -length
        for col in range(0, end, 16):
            reflector = scale * simd.load(u, col, 16)
            simd.store(u, col, reflector)
            simd.store(tiles, locate(row, col), reflector)
            simd.store(y, col, simd.full_like(reflector, 0.0))

        # Finished rows share tiles with the rest; zeros here keep them as they are.
        for col in range(row, end):
            v[col] = w[col] = 0.0
        _sweep(tiles, row, v, w, u, y)
        if abs(length) < _BREAKDOWN:
            _fold_diagonal(tiles, row)
        half = _dot(u, y, end) / 2
        for col in range(0, end, 16):
            simd.store(w, col, simd.load(y, col, 16) - half * simd.load(u, col, 16))
            simd.store(v, col, simd.load(u, col, 16))
    return normalise(band) * unit


@inner()
def _overlap(tiles: Matrix, row: int, other: int) -> float:
    """The product of two reflectors of one band."""
    products = simd.full_like(simd.load(tiles, 0, 16), 0.0)
    first, second = locate(row, 0), locate(other, 0)
    for at in range(0, 4 * row + 1, 64):
        products += simd.load(tiles, first + at, 16) * simd.load(tiles, second + at, 16)
    return np.float64(simd.total(products))


@inner()
def _reflect_panel(tiles: Matrix, row: int, overlaps: Matrix, panel: Matrix) -> None:
    """Apply a band's four reflectors to the columns of ``panel``."""
    band, lanes = np.uint64(locate(row, 0)), PANEL_BYTES // panel.itemsize
    one, two, three = np.uint64(16), np.uint64(32), np.uint64(48)
    a = b = c = d = simd.full_like(simd.load_bytes(panel, 0, PANEL_BYTES), 0.0)
    for first in range(0, row + 1, 4):
        for i in range(4):
            at, place = band + np.uint64(locate(0, first) + i), (first + i) * lanes
            z = simd.load_bytes(panel, place, PANEL_BYTES)
            a, b = a + tiles[at] * z, b + tiles[at + one] * z
            c, d = c + tiles[at + two] * z, d + tiles[at + three] * z
    b -= overlaps[row + 1, 0] * a
    c = c - overlaps[row + 2, 0] * a - overlaps[row + 2, 1] * b
    d = d - overlaps[row + 3, 0] * a - overlaps[row + 3, 1] * b - overlaps[row + 3, 2] * c
    for first in range(row, -1, -4):
        for i in range(3, -1, -1):
            at, place = band + np.uint64(locate(0, first) + i), (first + i) * lanes
            z = simd.load_bytes(panel, place, PANEL_BYTES) - tiles[at] * a - tiles[at + one] * b
            simd.store(panel, place, z - tiles[at + two] * c - tiles[at + three] * d)


@kernel()
def restore(tiles: Matrix, reduced: Floats, panel: Matrix, vectors: Matrix) -> None:
    """Turn rows that are eigenvectors of the tridiagonal matrix into those of the residual.

    ``panel`` has ``PANEL_BYTES`` for each entry of a padded vector.
    """
    (count, n), lanes = vectors.shape, panel.shape[1]
    overlaps = np.empty((n + 3, 3), tiles.dtype)
    negligible = 2e-9 if tiles.itemsize == 4 else 1e-16
    for i in range(0, panel.size, 16):
        simd.store(panel, i, simd.stored_as(simd.full(16, 0.0), panel))
    for row in range((n + 3) & ~3):
        for k in range(row & 3):
            overlaps[row, k] = _overlap(tiles, row, (row & ~3) + k)
    for start in range(0, count, lanes):
        used = lesser(lanes, count - start)
        copy_transposed(reduced, start * n, n, panel, (n - 1) * lanes, -lanes, used, n)
        # An outer eigenvalue's row dies away early, and the shortest reflectors miss it.
        reach = 1
        for lane in range(start, start + used):
            end = n
            while end > reach and abs(reduced[np.uint64(lane), np.uint64(end - 1)]) < negligible:
                end -= 1
            reach = end
        for row in range((n - reach) & ~3, n, 4):
            _reflect_panel(tiles, row, overlaps, panel)
        copy_transposed(panel, (n - 1) * lanes, -lanes, vectors, start * n, n, n, used)


@inner()
def reflect_pair(tiles: Matrix, n: int, pair: Matrix, back: bool) -> None:
    """Take two padded rows, in stored order, to the tridiagonal basis or ``back`` from it."""
    size = pair.shape[1]
    for index in range(n):
        row = index if back else n - 1 - index
        at = locate(row, 0)
        first = second = simd.full_like(simd.load(tiles, 0, 16), 0.0)
        for col in range(0, row, 16):
            reflector = simd.load(tiles, at + 4 * col, 16)
            first += reflector * simd.load(pair, col, 16)
            second += reflector * simd.load(pair, size + col, 16)
        of_first, of_second = simd.total(first), simd.total(second)
        for col in range(0, row, 16):
            reflector = simd.load(tiles, at + 4 * col, 16)
            simd.store(pair, col, simd.load(pair, col, 16) - of_first * reflector)
            simd.store(pair, size + col, simd.load(pair, size + col, 16) - of_second * reflector)


@kernel(allocates=False)
def restore_pair(tiles: Matrix, reduced: Floats, pair: Floats, vectors: Matrix) -> None:
    """As ``restore``, for two rows in double precision. ``pair`` is two padded vectors."""
    n = np.uint64(vectors.shape[1])
    for k in range(2):
        for i in range(np.uint64(pair.shape[1])):
            pair[k, i] = reduced[k, n - i - np.uint64(1)] if i < n else 0.0
    reflect_pair(tiles, vectors.shape[1], pair, True)
    for k in range(2):
        for i in range(n):
            vectors[k, i] = pair[k, n - i - np.uint64(1)]
