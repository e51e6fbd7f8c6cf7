"""Whether a Lanczos run has found the leading eigenpairs, and whether one of them may repeat."""

import math

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import simd
from mcengine._hardware.scalars import greater, lesser
from mcengine.spectra import bisection, blocks, ritz
from mcengine.spectra.recurrence import BLUR, EXPECTED, QUOTIENT, TRIANGLE
from mcengine.spectra.ritz import COLUMN, ERROR, RATE, RESIDUAL, SCALE, SECOND, VALUE
from mcengine.spectra.spectrum import NOISE, TIE

#: What ``look`` says in place of a number of further steps.
CONVERGED, IN_DOUBT = 0, -1

#: The error allowed in an eigenvector after the first two.
_ERROR = 1e-6
#: A step with less part than this in such an eigenvector is given none, so that it can be skipped.
_NEGLIGIBLE = 2e-8
#: The residual that rounding may leave, relative to the norm, if the expectation is no larger.
_FLOOR = 1e-13
#: The starts show a second direction of an eigenspace this faintly once in a million.
_UNSEEN = 1e-6
#: A step whose new vectors are shorter than this, relative to the norm, ends the recurrence.
_WEAK = 1e-5


@inner(allocates=True)
def look(
    ledger: Floats, steps: int, n: int, values: Floats, shares: Floats
) -> tuple[int, int, float]:
    """Judge a run.

    ``values`` receives the wanted eigenvalues and one more, or NaN if the run is too short. Once
    they have converged, ``shares`` receives each kept vector's part in each eigenvector.
    Returns about how many more steps it takes, how many of the steps count, and the error in the
    first two eigenvectors.
    """
    simd.align_spills()
    count, (band, norm) = values.size - 1, _band(ledger, steps)
    values[count], used, expected = math.nan, band.shape[1] // 2, ledger[0, EXPECTED]
    if not norm > expected / 1000:  # Also if the product is mostly cancellation.
        return IN_DOUBT, used, math.inf
    floor = _FLOOR * greater(1.0, expected / norm / 10) + ledger[0, BLUR]
    wanted = count + 2 + (count - 1) // 2
    while True:
        found = np.empty(wanted)
        found = found[: bisection.search(band, 1e-14, found, np.empty(wanted))[0]]
        columns, measures = ritz.least_residual_vectors(band, found, n, floor)
        kept = ritz.drop_echoes(measures, found.size, floor)
        if kept > count or found.size < wanted:
            break
        wanted += 2 * (count + 1 - kept)
    ritz.estimate_errors(measures, kept, floor, _coupling(band))
    for i in range(lesser(kept, count + 1)):
        values[i] = norm * measures[VALUE, i]
    more = _steps_wanting(measures, kept, count, floor, used)
    error = greater(measures[ERROR, 0], measures[ERROR, lesser(count, 2) - 1])
    if more:
        return more if used == steps else IN_DOUBT, used, error if kept > count else math.inf
    if not _all_simple(measures, count):
        return IN_DOUBT, used, math.inf
    _unscale(columns, measures, ledger, shares)
    return CONVERGED, used, error


@inner(allocates=True)
def _band(ledger: Floats, steps: int) -> tuple[Floats, float]:
    """The recurrence's matrix over its norm, and the norm, which is 0 if nothing is sound.

    It ends with the first step that finds next to nothing new, as on a small, very sparse graph.
    """
    largest = 0.0
    for step in range(steps):
        a, b, c, d = blocks.read(ledger, step, QUOTIENT)
        p, q, _, r = blocks.read(ledger, step + 1, TRIANGLE)
        # At least Gershgorin's bound, so that no earlier step is weak beside the final norm.
        for entry in a, b, c, d, p, q, r:
            largest = greater(largest, 5 * abs(entry))
        if not (p > _WEAK * largest and r > _WEAK * largest):
            steps = step + 1
            break
    band = np.empty((3, 2 * steps))
    for step in range(steps):
        a, b, c, d = blocks.read(ledger, step, QUOTIENT)
        p, q, _, r = blocks.read(ledger, step + 1, TRIANGLE)
        i = 2 * step
        band[0, i], band[0, i + 1], band[1, i], band[1, i + 1] = a, d, (b + c) / 2, q
        band[2, i], band[2, i + 1] = p, r
    # Rounding hides how small the last entry is. A larger one only overstates the residuals.
    band[2, -1] = greater(band[2, -1], 1e-6 * largest)
    norm, sound = bisection.normalise(band), True
    for i in range(2 * steps):
        sound &= band[2, i] > (_WEAK if i < 2 * steps - 2 else 0.0)
    return band, norm if sound else 0.0


@inner()
def _coupling(band: Floats) -> float:
    """The least of the last few, since an echo on its way raises them."""
    least = math.inf
    for i in range(greater(band.shape[1] - 12, 0), band.shape[1], 2):
        least = lesser(least, math.sqrt(band[2, i] * band[2, i + 1]))
    return least


@inner()
def _steps_wanting(measures: Floats, kept: int, count: int, floor: float, steps: int) -> int:
    """About how many more steps it takes; 0 once all has converged."""
    if kept <= count:
        return 2 + steps // 2
    most, late = 0.0, 0
    for i in range(count):
        error, allowed = measures[ERROR, i], NOISE if i < 2 else _ERROR
        # A second direction that is merely not ruled out yet fades as the error does.
        if _UNSEEN < measures[SECOND, i] < 1e-3 and error <= allowed:
            error, allowed = measures[SECOND, i], _UNSEEN
        if measures[RESIDUAL, i] > floor and not error <= allowed:
            late += 1
            digits = math.log(error / allowed) if error < 1 else -math.log(allowed)
            # Convergence speeds up, about as the square root of the steps.
            speed = greater(-math.log(greater(measures[RATE, i], 1e-3)), 1e-3)
            most = greater(most, (1 + 1.5 * digits / (speed * steps)) ** (2 / 3) - 1)
    if not late:
        return 0
    if count < 8:
        return 2 + int(steps * lesser(0.9 * most, 0.8))
    behind = lesser(0.7, late / (count - late + 19))  # From here on they converge at an even pace.
    return 2 + int(steps * greater(lesser(most, 0.1), behind))


@inner()
def _all_simple(measures: Floats, count: int) -> bool:
    for i in range(count):
        apart = measures[VALUE, i] - measures[VALUE, i + 1] > 2 * TIE
        if not (apart and measures[SECOND, i] < _UNSEEN and measures[ERROR, i] < 10 * _ERROR):
            return False
    return True


@inner()
def _unscale(columns: Floats, measures: Floats, ledger: Floats, shares: Floats) -> None:
    """From parts of the orthonormal Lanczos vectors to parts of the vectors as they were kept."""
    for step in range(len(columns) // 2):
        a, b, _, d = blocks.inverse_of_upper(blocks.read(ledger, step, TRIANGLE))
        first, second = np.uint64(2 * step), np.uint64(2 * step + 1)
        for i in range(np.uint64(shares.shape[1])):
            column, scale = np.uint32(measures[COLUMN, i]), measures[SCALE, i]
            upper, lower = scale * columns[first, column], scale * columns[second, column]
            kept = abs(upper) + abs(lower) > (_NEGLIGIBLE if i > 1 else 1e-18)
            shares[first, i] = a * upper + b * lower if kept else 0.0
            shares[second, i] = d * lower if kept else 0.0
