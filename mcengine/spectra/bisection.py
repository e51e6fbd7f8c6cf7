"""The largest eigenvalues of a symmetric band matrix of norm at most 1, many at a time.

``band[k, i]`` couples rows i and i + k; entries that lie outside the matrix do not count. The band
is tridiagonal, or else block tridiagonal with 2 x 2 blocks, of which the outer are triangular.

Counts of the eigenvalues above a probe keep each one bracketed, so none is lost. Newton's method
on the determinant only suggests where to probe next.
"""

import math

import numba
import numpy as np

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import processor, simd

#: Beyond every eigenvalue, and not round, so that no probe lands on a round eigenvalue.
BOUND = 1.0137
_LANES = 2 * processor.REGISTER_DOUBLES
_TINY = 1e-34
#: The columns of a table of intervals. Each end has its place, the count of eigenvalues above it
#: and Newton's step from it. The last column is the longest step that would still show progress.
_TOP, _BOTTOM, _COUNT, _STEP, _LEASH = 0, 3, 1, 2, 6


@kernel(allocates=False)
def normalise(band: Floats) -> float:
    """Divide by Gershgorin's bound on the norm, and return it; 1 for a zero matrix."""
    bound = 0.0
    for i in range(band.shape[1]):
        total = abs(band[0, i])
        for k in range(1, len(band)):
            total += abs(band[k, i]) + (abs(band[k, i - k]) if i >= k else 0.0)
        bound = max(bound, total)
    bound = bound if bound > 0 else 1.0
    for k in range(len(band)):
        for i in range(band.shape[1]):
            band[k, i] /= bound
    return bound


@inner()
def _probe_by_minors(band: Floats, probes: Floats, used: int) -> None:
    """Sturm's count, from the leading minors themselves, since division is slow."""
    room = probes.shape[1]
    for start in range(0, used, _LANES):
        shift = simd.load(probes, start, _LANES)
        count = before = slope = slope_before = simd.full(_LANES, 0.0)
        minor, square = simd.full(_LANES, 1.0), 0.0
        for first in range(0, band.shape[1], 16):
            for i in range(np.uint64(first), np.uint64(min(first + 16, band.shape[1]))):
                gap = shift - band[0, i]
                slope_before, slope = slope, gap * slope + (minor - square * slope_before)
                before, minor = minor, gap * minor - square * before
                count = simd.count_sign_change(count, before, minor)
                square = band[1, i] * band[1, i] + _TINY
            scale = 1.0 / (simd.absolute(minor) + simd.absolute(before))
            before, minor = before * scale, minor * scale
            slope_before, slope = slope_before * scale, slope * scale
        simd.store(probes, _COUNT * room + start, count)
        simd.store(probes, _STEP * room + start, minor / slope)


@inner()
def _probe_by_blocks(band: Floats, probes: Floats, used: int) -> None:
    """Sylvester's count: the negative eigenvalues of the pivots [[a, b], [b, c]] of shift - T.

    A name that begins with d is a derivative by the shift.
    """
    room, one = probes.shape[1], simd.full(_LANES, 1.0)
    for start in range(0, used, _LANES):
        shift = simd.load(probes, start, _LANES)
        count = slope = inverse = of_a = of_b = of_c = da = db = dc = simd.full(_LANES, 0.0)
        for i in range(0, band.shape[1], 2):
            a, da = (shift - band[0, i]) - inverse * of_a, one - inverse * da
            b, db = inverse * of_b - band[1, i], inverse * db
            c, dc = (shift - band[0, i + 1]) - inverse * of_c, one - inverse * dc
            determinant = a * c + (_TINY - b * b)
            count = simd.count_sign_change(simd.count_sign_change(count, one, a), a, determinant)
            inverse = 1.0 / determinant
            growth = (da * c + a * dc - (b + b) * db) * inverse
            slope += growth
            da, db, dc = da - growth * a, db - growth * b, dc - growth * c
            # The next pivot loses R adj(pivot) R' / determinant, with R = [[p, q], [0, r]].
            p, q, r = band[2, i], band[1, i + 1], band[2, i + 1]
            mixed, dmixed = p * b - q * a, p * db - q * da
            of_a, of_b, of_c = p * (p * c - q * b) - q * mixed, r * mixed, (r * r) * a
            da, db, dc = p * (p * dc - q * db) - q * dmixed, r * dmixed, (r * r) * da
        simd.store(probes, _COUNT * room + start, count)
        simd.store(probes, _STEP * room + start, 1.0 / slope)


@inner(forceinline=True)
def _place_probes(
    now: Floats, i: int, resolution: float, probes: Floats, at: int, cuts: int
) -> None:
    """Cut an interval evenly, but move one probe to Newton's guess if that is to be trusted."""
    top, bottom = now[i, _TOP], now[i, _BOTTOM]
    part = (top - bottom) / (cuts + 1)
    for cut in range(cuts):
        probes[0, at + cut] = top - (cut + 1) * part
    copies = now[i, _BOTTOM + _COUNT] - now[i, _TOP + _COUNT]
    down, up = copies * now[i, _TOP + _STEP], -copies * now[i, _BOTTOM + _STEP]
    from_top = down >= 0 and not 0 <= up < down
    near, far, width = (down, up, top - bottom) if from_top else (up, down, top - bottom)
    # The other eigenvalues pull about alike at both ends, so the two steps tell by how much.
    # That saves a pass, which is worth the arithmetic while few intervals share one.
    product = width * near * far / (near + far) if cuts > 1 else 0.0
    if product > 0 and 4 * product < width * width:
        near = 2 * product / (width + math.sqrt(width * width - 4 * product))
    # Going a little too far closes the bracket from the other side.
    step = near + 0.4 * resolution
    guess = top - step if from_top else bottom + step
    trusted = step < now[i, _LEASH] and bottom < guess < top
    if trusted:
        probes[0, at + min(int((top - guess) / part), cuts - 1)] = guess
    now[i, _LEASH] = 0.6 * step + 0.4 * resolution * (step > resolution) if trusted else part


# Undeclared, a counter would start as a literal, for which its helpers would be compiled again.
@kernel(locals={"used": numba.int64})
def largest_eigenvalues(band: Floats, wanted: int, resolution: float) -> tuple[Floats, Floats]:
    """The ``wanted`` largest, and how many copies each has.

    Eigenvalues that ``resolution`` does not tell apart are one value. Fewer come back if the
    spectrum ends first.
    """
    room = wanted + 2 * _LANES
    probes, now, then = np.empty((3, room)), np.empty((room, 7)), np.empty((room, 7))
    for i in range(room):
        probes[0, i] = BOUND
    for column, entry in enumerate((BOUND, 0.0, -1.0, -BOUND, float(band.shape[1]), 1.0, 0.0)):
        now[0, column] = entry
    size = wide = 1
    while wide:
        cuts, used = max(1, _LANES // wide), 0
        for i in range(size):
            if now[i, _TOP] - now[i, _BOTTOM] > resolution:
                _place_probes(now, i, resolution, probes, used, cuts)
                used += cuts
        if len(band) == 2:
            _probe_by_minors(band, probes, used)
        else:
            _probe_by_blocks(band, probes, used)

        kept = wide = used = 0
        for i in range(size):
            top, above, step = now[i, _TOP], now[i, _TOP + _COUNT], now[i, _TOP + _STEP]
            last = now[i, _BOTTOM + _COUNT]
            copies, own = last - above, cuts if top - now[i, _BOTTOM] > resolution else 0
            for cut in range(own + 1):
                then[kept, _TOP], then[kept, _TOP + _COUNT] = top, above
                then[kept, _TOP + _STEP] = step
                if cut < own:
                    bottom, step = probes[0, used + cut], probes[_STEP, used + cut]
                    below = min(max(probes[_COUNT, used + cut], above), last)
                else:
                    bottom, below, step = now[i, _BOTTOM], last, now[i, _BOTTOM + _STEP]
                then[kept, _BOTTOM], then[kept, _BOTTOM + _COUNT] = bottom, below
                then[kept, _BOTTOM + _STEP] = step
                # Several eigenvalues are taken for one only while they stay together.
                then[kept, _LEASH] = now[i, _LEASH] * (
                    below - above == 1 or below - above == copies
                )
                holds = (below > above) & (kept < wanted)
                kept, wide = kept + holds, wide + (holds & (top - bottom > resolution))
                top, above = bottom, below
            used += own
        now, then, size = then, now, kept

    values, counts = np.empty(size), np.empty(size)
    for i in range(size):
        values[i] = (now[i, _TOP] + now[i, _BOTTOM]) / 2
        counts[i] = now[i, _BOTTOM + _COUNT] - now[i, _TOP + _COUNT]
    return values, counts
