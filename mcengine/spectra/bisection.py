"""The largest eigenvalues of a symmetric band matrix of norm at most 1, many at a time.

``band[k, i]`` couples rows i and i + k; entries that lie outside the matrix do not count. The band
is tridiagonal, or else block tridiagonal with 2 x 2 blocks, of which the outer are triangular.
"""

import numpy as np

from mcengine._compiled import Floats, kernel
from mcengine.spectra import processor, simd
from mcengine.spectra.inner import inner

#: Beyond every eigenvalue, and not round, so that no probe lands on a round eigenvalue.
BOUND = 1.0137
_LANES, _BLOCK_LANES = (32, 16) if processor.REGISTER_BYTES == 64 else (8, 8)
_TINY = 1e-34


@kernel()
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
def _count_by_minors(band: Floats, probes: Floats, used: int, out: Floats) -> None:
    """Sturm's count, from the leading minors themselves, since division is slow."""
    for start in range(0, used, _LANES):
        shift = simd.load(probes, start, _LANES)
        count = before = simd.full(_LANES, 0.0)
        minor, square = simd.full(_LANES, 1.0), 0.0
        for i in range(band.shape[1]):
            before, minor = minor, (shift - band[0, i]) * minor - square * before
            count = simd.count_sign_change(count, before, minor)
            square = max(band[1, i] * band[1, i], _TINY)
            if i & 15 == 15:
                scale = 1.0 / (simd.absolute(minor) + simd.absolute(before))
                before, minor = before * scale, minor * scale
        simd.store(out, start, count)


@inner()
def _count_by_blocks(band: Floats, probes: Floats, used: int, out: Floats) -> None:
    """Sylvester's count: the negative eigenvalues of the pivots [[a, b], [b, c]] of shift - T."""
    one = simd.full(_BLOCK_LANES, 1.0)
    for start in range(0, used, _BLOCK_LANES):
        shift = simd.load(probes, start, _BLOCK_LANES)
        count = inverse = of_a = of_b = of_c = simd.full(_BLOCK_LANES, 0.0)
        for i in range(0, band.shape[1], 2):
            a = (shift - band[0, i]) - inverse * of_a
            b = -band[1, i] - inverse * of_b
            c = (shift - band[0, i + 1]) - inverse * of_c
            determinant = a * c - b * b + _TINY
            count = simd.count_sign_change(simd.count_sign_change(count, one, a), a, determinant)
            inverse = 1.0 / determinant
            # The next pivot loses R adj(pivot) R' / determinant, with R = [[p, q], [0, r]].
            p, q, r = band[2, i], band[1, i + 1], band[2, i + 1]
            mixed = q * a - p * b
            of_a, of_b, of_c = p * (p * c - q * b) + q * mixed, r * mixed, (r * r) * a
        simd.store(out, start, count)


@kernel()
def largest_eigenvalues(band: Floats, wanted: int, resolution: float) -> tuple[Floats, Floats]:
    """The ``wanted`` largest, and how many copies each has.

    Eigenvalues that ``resolution`` does not tell apart are one value. Fewer come back if the
    spectrum ends first.
    """
    lanes, room = _LANES if len(band) == 2 else _BLOCK_LANES, wanted + 2 * _LANES
    probes, counts = np.empty(room), np.empty(room)
    for i in range(room):
        probes[i] = BOUND

    # Intervals of one width that hold eigenvalues: the top, and the counts above either end.
    now, then = np.empty((3, room)), np.empty((3, room))
    now[0, 0], now[1, 0], now[2, 0] = BOUND, 0, band.shape[1]
    width, active = 2 * BOUND, 1
    while width > resolution:
        cuts = max(1, lanes // active)
        width /= cuts + 1
        for i in range(active):
            for cut in range(cuts):
                probes[i * cuts + cut] = now[0, i] - (cut + 1) * width
        if len(band) == 2:
            _count_by_minors(band, probes, active * cuts, counts)
        else:
            _count_by_blocks(band, probes, active * cuts, counts)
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
