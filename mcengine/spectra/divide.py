"""The eigenpairs of a tridiagonal matrix by Cuppen's divide and conquer, repeated or not.

Where the matrix is cut, how small the pieces are and what counts as converged all decide the basis
of a repeated eigenvalue. They are as in LAPACK, so the basis is of the kind that NumPy gives.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import simd
from mcengine._scratch import reused
from mcengine.spectra import secular
from mcengine.spectra.mixtures import STRIP, WIDE_STRIP, Places, combine, combine_roughly
from mcengine.spectra.rotations import EPSILON, diagonalise, negligible, rotate
from mcengine.spectra.secular import LANES, OFFSETS, ORIGINS, POLES, SCALES, WEIGHTS

_LARGEST_LEAF = 25
_NO_SINGLES = np.empty(0, np.float32)


def eigenpairs(band: Floats, count: int, *, roughly: bool = False) -> tuple[Floats, Floats] | None:
    """All values in decreasing order, and the first ``count`` rows. None if it did not converge.

    The rows are in memory that this thread's next call overwrites. All but the first two may
    ``roughly`` have single precision.
    """
    n = band.shape[1]
    # The extra columns keep the rows from all falling on the same lines of the cache.
    size = -(-n // 32) * 32 + 8
    memory = reused("divided", 2 * size * size)
    rows, spare = memory[: size * size].reshape(size, size), memory[size * size :]
    rows[:] = 0.0
    work = reused("secular", secular.TABLE_ROWS + STRIP, size + LANES)
    values, off = band[0].copy(), band[1].copy()
    room = (n + LANES + WIDE_STRIP) * n
    singles = reused("mixing", room, dtype=np.float32) if roughly else _NO_SINGLES
    if not _solve(values, off, count, rows, spare, work, singles):
        return None
    return off, spare[: count * n].reshape(count, n)


@inner()
def _sort(values: Floats, order: Places, low: int, high: int) -> None:
    for i in range(low + 1, high):
        moving, at = order[i], i
        value = values[moving]
        while at > low and values[np.uint64(order[np.uint64(at - 1)])] > value:
            order[np.uint64(at)] = order[np.uint64(at - 1)]
            at -= 1
        order[at] = moving


@inner()
def _deflate(
    values: Floats,
    rows: Floats,
    table: Floats,
    places: Places,
    low: int,
    cut: int,
    high: int,
    coupling: float,
) -> int:
    """Set aside the eigenpairs that the coupling leaves as they are. List and count the others."""
    largest, strength = 0.0, 2 * abs(coupling)
    # The table's scales are not needed yet, so their row holds every weight for now.
    for i in range(low, high):
        weight = rows[i, cut - 1] if i < cut else rows[i, cut] * math.copysign(1.0, coupling)
        table[SCALES, i] = weight = weight * math.sqrt(0.5)
        largest = max(largest, max(abs(values[i]), abs(weight)))
    tolerance, size = 8 * EPSILON * largest, 0
    for at in range(low, high):
        i = places[0, at]
        weight = table[SCALES, i]
        if strength * abs(weight) <= tolerance:
            continue
        if size:
            last, other = places[1, size - 1], table[WEIGHTS, size - 1]
            gap, square = values[i] - values[last], weight * weight + other * other
            if abs(gap * weight * other) <= tolerance * square:
                # Two values all but coincide, so a rotation can give one of them all the weight.
                length = math.sqrt(square)
                cos, sin = weight / length, other / length
                rotate(rows, last, i, cos, sin, low, high)
                values[last] += gap * sin * sin
                values[i] -= gap * sin * sin
                weight, size = length, size - 1
        places[1, size], table[POLES, size], table[WEIGHTS, size] = i, values[i], weight
        size += 1
    for k in range(size):
        table[WEIGHTS, k] *= math.sqrt(strength)
    return size


@kernel()
def _solve(
    values: Floats,
    off: Floats,
    count: int,
    rows: Floats,
    mixing: Floats,
    work: Floats,
    singles: NDArray[np.float32],
) -> bool:
    """``values`` starts as the diagonal. The results end up in ``off`` and in ``mixing``."""
    n, start = values.size, 0
    # The eigenvalues' rising order, the rows that a merge mixes, and those that reach a strip.
    places = np.empty((3, n), np.int64)
    order = places[0]
    for i in range(n):
        rows[i, i], order[i] = 1.0, i
    cuts = np.empty(n + 1, np.int64)
    while start < n:
        end, norm = start + 1, abs(values[start])
        while end < n and not negligible(off[end - 1], values[end - 1], values[end]):
            end, norm = end + 1, max(norm, max(abs(values[end]), abs(off[end - 1])))
        norm = norm if norm > 0 else 1.0
        for i in range(start, end):
            values[i] /= norm
            off[i] /= norm

        cuts[0], cuts[1], leaves = start, end, 1
        while end - cuts[leaves - 1] > _LARGEST_LEAF:
            for k in range(leaves, 0, -1):
                cuts[2 * k], cuts[2 * k - 1] = cuts[k], (cuts[k - 1] + cuts[k]) >> 1
            leaves *= 2
        for k in range(leaves):
            low, high = cuts[k], cuts[k + 1]
            if high < end:
                values[high - 1] -= abs(off[high - 1])
                values[high] -= abs(off[high - 1])
            if not diagonalise(values, off, rows, low, high):
                return False
            _sort(values, order, low, high)

        half = 1
        while half < leaves:
            for k in range(0, leaves, 2 * half):
                low, cut, high = cuts[k], cuts[k + half], cuts[k + 2 * half]
                _sort(values, order, low, high)
                size = _deflate(values, rows, work, places, low, cut, high, off[cut - 1])
                if size:
                    if not secular.find_roots(work, size):
                        return False
                    first = max(size - count, 0) if 2 * half == leaves else 0
                    secular.find_vectors(work, size, first, mixing)
                    if singles.size and 2 * half == leaves:
                        combine_roughly(rows, mixing, work, places, size, first, low, high, singles)
                    else:
                        combine(rows, mixing, work, places, size, first, low, high)
                for i in range(size):
                    values[places[1, i]] = work[ORIGINS, i] + work[OFFSETS, i]
            half *= 2
        for i in range(start, end):
            values[i] *= norm
        start = end
    _sort(values, order, 0, n)
    for rank in range(n):
        i = order[n - 1 - rank]
        off[rank] = values[i]
        for col in range(0, n if rank < count else 0, 8):
            simd.store(mixing, rank * n + col, simd.load(rows, i * rows.shape[1] + col, 8))
    return True
