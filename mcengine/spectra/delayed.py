"""Householder's reduction with its updates delayed for 32 steps, as in LAPACK.

Once only a null space is left, the matrix consists of rounding errors, and they choose its basis.
Products with a stale matrix keep making new errors of the old size, which spreads that basis over
more nodes than ``householder.reduce`` does. Delaying by the same steps as ``numpy.linalg.eigh``
gives the same kind of basis. The reflectors are left as ``householder.reduce`` leaves them.
"""

import math
from typing import Any

import numpy as np

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import processor, simd
from mcengine.spectra.bisection import normalise
from mcengine.spectra.householder import four, prepare
from mcengine.spectra.tiles import four_totals, locate

_DELAY = 32
#: The padded vectors to work in: v and w of each pending update vw' + wv', and three more.
WORK_ROWS = 2 * _DELAY + 3
_LANES = processor.REGISTER_DOUBLES
#: How many columns are updated at once.
_SPAN = 16 if _LANES == 8 else 8


@inner(forceinline=True)
def _before(entries: Any, first: int, end: int) -> Any:
    """Entries that are numbered from ``first``, with zeros from ``end`` on."""
    return simd.where_less(simd.lane_numbers(entries), float(end - first), entries, 0.0)


@inner(forceinline=True)
def _clear_row(tiles: Floats, row: int, u: Floats, y: Floats) -> float:
    """Turn u from a row into its reflector, and y to zeros. Return T's entry by the diagonal."""
    pivot = u[row - 1] if row else 0.0
    squares = simd.full(16, 0.0)
    for col in range(0, row, 16):
        entries = _before(simd.load(u, col, 16), col, row - 1)
        squares += entries * entries
    rest, scale, length = simd.total(squares), 0.0, -pivot
    if rest > 1e-200:
        length = math.copysign(math.sqrt(rest + pivot * pivot), pivot)
        scale = 1.0 / math.sqrt(length * (length + pivot))
    for col in range(0, row + 1, 16):
        entries = simd.load(u, col, 16)
        entries = simd.where_less(
            simd.lane_numbers(entries), float(row - 1 - col), entries, pivot + length
        )
        reflector = _before(scale * entries, col, row)
        simd.store(u, col, reflector)
        simd.store(tiles, locate(row, col), reflector)
        simd.store(y, col, simd.full(16, 0.0))
    return -length


@inner()
def _multiply(tiles: Floats, rows: int, u: Floats, y: Floats, across: Floats) -> None:
    """The product of the first ``rows`` rows and columns with u is y plus ``across``.

    y must start as zeros.
    """
    # Last to first is LAPACK's order. Turning round starts a large pass on what is in cache.
    bands, turn = (rows + 3) >> 2, rows & 1 and rows > 320
    for index in range(bands):
        row = 4 * (index if turn else bands - 1 - index)
        at, us = locate(row, 0), four(u, row)
        a = b = c = d = simd.full(_LANES, 0.0)
        for col in range(0, row + 1, 16):
            for part in range(0, 16, _LANES):
                i, j = at + part, col + part
                t0, t1 = simd.load(tiles, i, _LANES), simd.load(tiles, i + 16, _LANES)
                t2, t3 = simd.load(tiles, i + 32, _LANES), simd.load(tiles, i + 48, _LANES)
                z = simd.load(u, j, _LANES)
                a, b, c, d = a + t0 * z, b + t1 * z, c + t2 * z, d + t3 * z
                z = simd.load(y, j, _LANES)
                simd.store(y, j, z + us[0] * t0 + us[1] * t1 + us[2] * t2 + us[3] * t3)
            at += 64
        simd.store(across, row, four_totals(a, b, c, d))


@inner()
def _update(tiles: Floats, rows: int, work: Floats, pending: int) -> None:
    """Take the updates in the first ``pending`` rows of ``work`` off the first ``rows`` rows.

    All of vw' goes before any of wv', as in BLAS. One sum of both would round less, and that too
    shows in the basis.
    """
    size = work.shape[1]
    for col in range(0, rows, _SPAN):
        for row in range(col, rows, 4):
            for side in range(2):
                a = b = c = d = simd.full(_SPAN, 0.0)
                for k in range(side, pending, 2):
                    z = simd.load(work, k * size + col, _SPAN)
                    by = four(work[np.uint64(k ^ 1)], row)
                    a, b, c, d = a + by[0] * z, b + by[1] * z, c + by[2] * z, d + by[3] * z
                for line in range(row, min(row + 4, rows)):
                    # Half the diagonal is held, and nothing beyond it.
                    at, change = locate(line, col), _before(a, col, line + side)
                    simd.store(tiles, at, simd.load(tiles, at, _SPAN) - change)
                    a, b, c = b, c, d


@inner(forceinline=True)
def _overlaps(work: Floats, pending: int, length: int, shares: Floats) -> None:
    """The products of the first ``pending`` rows with the next."""
    size = work.shape[1]
    for k in range(0, pending, 4):
        a = b = c = d = simd.full(_LANES, 0.0)
        for col in range(0, length, _LANES):
            z, at = simd.load(work, pending * size + col, _LANES), k * size + col
            a += z * simd.load(work, at, _LANES)
            b += z * simd.load(work, at + size, _LANES)
            c += z * simd.load(work, at + 2 * size, _LANES)
            d += z * simd.load(work, at + 3 * size, _LANES)
        simd.store(shares, k, four_totals(a, b, c, d))


@kernel()
def reduce(source: Floats, tiles: Floats, work: Floats, band: Floats) -> float:
    """As ``householder.reduce``, in double precision and with ``WORK_ROWS``."""
    n, size, zero = band.shape[1], work.shape[1], simd.full(16, 0.0)
    unit = prepare(source, n, tiles, work)
    # ``owed`` is what the pending updates would take off the next row.
    y, across, owed, shares = work[-3], work[-2], work[-1], np.empty(2 * _DELAY)
    pending = 0
    for row in range(n - 1, -1, -1):
        u, w, following = work[pending], work[pending + 1], np.uint64(max(row - 1, 0))
        band[0, n - 1 - row] = 2 * tiles[locate(row, row)] - owed[row]
        for col in range(0, row + 1, 16):
            simd.store(u, col, simd.load(tiles, locate(row, col), 16) - simd.load(owed, col, 16))
        band[1, n - 1 - row] = _clear_row(tiles, row, u, y)

        _multiply(tiles, row, u, y, across)
        _overlaps(work, pending, row, shares)
        products = zero
        for col in range(0, row, 16):
            image = simd.load(y, col, 16) + simd.load(across, col, 16)
            more = of_v = of_w = zero
            for k in range(0, pending, 2):
                first, second = np.uint64(k), np.uint64(k + 1)
                v_part = simd.load(work, k * size + col, 16)
                w_part = simd.load(work, (k + 1) * size + col, 16)
                image, more = image - shares[second] * v_part, more + shares[first] * w_part
                of_v += work[second, following] * v_part
                of_w += work[first, following] * w_part
            image = _before(image - more, col, row)
            simd.store(y, col, image)
            simd.store(owed, col, of_v + of_w)
            products += image * simd.load(u, col, 16)
        half = simd.total(products) / 2
        u_next, w_next = u[following], y[following] - half * u[following]
        for col in range(0, row, 16):
            u_part = simd.load(u, col, 16)
            w_part = simd.load(y, col, 16) - half * u_part
            simd.store(w, col, w_part)
            simd.store(owed, col, simd.load(owed, col, 16) + w_next * u_part + u_next * w_part)
        pending += 2
        # The last 32 rows or fewer are not delayed, unless a delay began before them.
        if pending == 2 * _DELAY or row + pending // 2 <= _DELAY:
            _update(tiles, row, work, pending)
            pending = 0
            for col in range(0, row, 16):
                simd.store(owed, col, zero)
    return normalise(band) * unit
