"""Eigenpairs of a symmetric tridiagonal matrix of norm at most 1, many eigenvalues at a time.

``off[i]`` couples rows i and i + 1. Both arrays have the same length; the last entry of ``off``
lies outside the matrix.
"""

import numpy as np

from mcengine._compiled import Floats, kernel
from mcengine.spectra import simd
from mcengine.spectra.inner import inner

LANES = 32
#: Beyond every eigenvalue, and not round, so that no probe lands on a round eigenvalue.
BOUND = 1.0137
_TINY = 1e-17


@kernel()
def norm_bound(diagonal: Floats, off: Floats) -> float:
    """Gershgorin's bound, or 1 for a zero matrix: what to divide a matrix by."""
    bound, above = 0.0, 0.0
    for i in range(diagonal.size):
        bound = max(bound, above + abs(diagonal[i]) + abs(off[i]))
        above = abs(off[i])
    return bound if bound > 0 else 1.0


@inner()
def _count_above(diagonal: Floats, squares: Floats, probes: Floats, used: int, out: Floats) -> None:
    """Sturm's count, from the leading minors themselves, since division is slow."""
    for start in range(0, used, LANES):
        shift = simd.load(probes, start, LANES)
        count, before, minor = simd.full(LANES, 0.0), simd.full(LANES, 0.0), simd.full(LANES, 1.0)
        for i in range(diagonal.size):
            before, minor = minor, (shift - diagonal[i]) * minor - squares[i] * before
            count = simd.count_sign_change(count, before, minor)
            if i & 15 == 15:
                scale = 1.0 / (simd.absolute(minor) + simd.absolute(before))
                before, minor = before * scale, minor * scale
        simd.store(out, start, count)


@kernel()
def eigenvalues_below(
    diagonal: Floats, off: Floats, ceiling: float, wanted: int, resolution: float
) -> tuple[Floats, Floats]:
    """The ``wanted`` largest eigenvalues under ``ceiling``, and how many copies each has.

    Eigenvalues that ``resolution`` does not tell apart are one value. Fewer come back if the
    spectrum ends first.
    """
    size = diagonal.size
    squares = np.empty(size)
    squares[0] = 0.0
    for i in range(1, size):
        squares[i] = max(off[i - 1] * off[i - 1], _TINY * _TINY)
    room = wanted + 2 * LANES
    probes, counts = np.empty(room), np.empty(room)
    for i in range(room):
        probes[i] = ceiling
    _count_above(diagonal, squares, probes, 1, counts)

    # Intervals of one width that hold eigenvalues: the top, and the counts above either end.
    now, then = np.empty((3, room)), np.empty((3, room))
    now[0, 0], now[1, 0], now[2, 0] = ceiling, counts[0], size
    width, active = ceiling + BOUND, 1 if counts[0] < size else 0
    while active and width > resolution:
        cuts = max(1, LANES // active)
        width /= cuts + 1
        for i in range(active):
            for cut in range(cuts):
                probes[i * cuts + cut] = now[0, i] - (cut + 1) * width
        _count_above(diagonal, squares, probes, active * cuts, counts)
        kept = 0
        for i in range(active):
            top, above, last = now[0, i], now[1, i], now[2, i]
            for cut in range(cuts + 1):
                below = min(max(counts[i * cuts + cut], above), last) if cut < cuts else last
                then[0, kept], then[1, kept], then[2, kept] = top, above, below
                kept += (below > above) & (kept < wanted)
                top, above = probes[i * cuts + cut], below
        now, then, active = then, now, kept

    values, copies = np.empty(active), np.empty(active)
    for i in range(active):
        values[i], copies[i] = now[0, i] - width / 2, now[2, i] - now[1, i]
    return values, copies


@kernel()
def eigenvectors(diagonal: Floats, off: Floats, values: Floats) -> Floats:
    """A unit row for each eigenvalue, by twisted factorisation.

    Rows are orthogonal to about the error of the eigenvalues over the gap between them.
    """
    size = diagonal.size
    vectors = np.empty((values.size, size))
    down, up, lanes = np.empty((size, LANES)), np.empty((size, LANES)), np.empty(LANES)
    zero = simd.full(LANES, 0.0)
    for start in range(0, values.size, LANES):
        used = min(LANES, values.size - start)
        for lane in range(LANES):
            lanes[lane] = values[start + min(lane, used - 1)]
        shift = simd.load(lanes, 0, LANES)

        # Factorise from the top and from the bottom, and meet where the pivot is smallest.
        carried = zero
        for i in range(size):
            pivot = shift - diagonal[i] - carried
            ratio = off[i] / simd.where_less(simd.absolute(pivot), _TINY**2, _TINY**2, pivot)
            simd.store(down, i * LANES, ratio)
            carried = off[i] * ratio
        carried, twist, least = zero, zero, simd.full(LANES, np.inf)
        for i in range(size - 1, -1, -1):
            coupling = off[i - 1] if i else 0.0
            pivot = shift - diagonal[i] - carried
            meeting = simd.absolute(
                pivot - coupling * simd.load(down, max(i - 1, 0) * LANES, LANES)
            )
            twist = simd.where_less(meeting, least, float(i), twist)
            least = simd.where_less(meeting, least, meeting, least)
            ratio = coupling / simd.where_less(simd.absolute(pivot), _TINY**2, _TINY**2, pivot)
            simd.store(up, i * LANES, ratio)
            carried = coupling * ratio

        entry, squares = zero, zero
        for i in range(size - 1, -1, -1):
            entry = simd.where_less(twist, i + 0.5, 1.0, entry * simd.load(down, i * LANES, LANES))
            simd.store(down, i * LANES, entry)
        for i in range(size):
            onward = entry * simd.load(up, i * LANES, LANES)
            entry = simd.where_less(twist, i - 0.5, onward, simd.load(down, i * LANES, LANES))
            # Negligible tails become zeros, or they would slow later products as subnormals.
            simd.store(down, i * LANES, simd.where_less(simd.absolute(entry), 1e-18, 0.0, entry))
            squares += entry * entry

        scale = 1.0 / simd.sqrt(squares)
        simd.store(lanes, 0, scale)
        for first in range(0, size, 64):
            for lane in range(used):
                factor, row = lanes[lane], np.uint64(start + lane)
                for i in range(first, min(first + 64, size)):
                    vectors[row, np.uint64(i)] = factor * down[np.uint64(i), lane]
    return vectors
