"""The leading eigenpairs by block Lanczos, believed only where none of them repeats.

One start vector sees a single direction of a repeated eigenvalue and cannot tell. Two see two.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine.spectra import bisection, blocks, ritz
from mcengine.spectra.basis import Basis
from mcengine.spectra.filtered import FilteredBasis, Polynomial
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import QUOTIENT, TRIANGLE
from mcengine.spectra.ritz import ERROR, RATE, RESIDUAL, SECOND, VALUE
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum

#: The error allowed in an eigenvector after the first two.
_ERROR = 1e-6
#: The residual that rounding may leave, relative to the norm, if the expectation is no larger.
_FLOOR = 1e-13
#: The starts show a second direction of an eigenspace this faintly once in a million.
_UNSEEN = 1e-6
#: A step whose new vectors are shorter than this, relative to the norm, ends the recurrence.
_WEAK = 1e-5
#: A larger basis than this is worth filtering.
_LARGE_BASIS_BYTES = 2**27


class _Findings(NamedTuple):
    """The leading eigenpairs and one more, unless the run is too short."""

    columns: Floats
    measures: Floats
    kept: int
    #: About how many more steps it takes; 0 once all has converged.
    more: int
    #: Whether they have converged and none repeats.
    simple: bool
    #: The error in the first two eigenvectors.
    error: float


def solve_lanczos(
    operator: Operator, places: Nodes, count: int, most_steps: int, first_look: int
) -> Spectrum | None:
    """None if an eigenvalue repeats, or anything else leaves the answer in doubt."""
    n, polynomial = places.size, None
    basis = Basis(operator, n, most_steps)
    expected = basis.expected
    if 16 * n * first_look > _LARGE_BASIS_BYTES and operator.offsets is not None:
        polynomial = _polynomial(basis, count, expected)
    if polynomial is not None:
        basis = FilteredBasis(operator, n, most_steps, polynomial)
        first_look = max(first_look // polynomial.degree, count + 2)
        expected /= polynomial.radius
    steps = max(min(first_look, most_steps), basis.steps)
    # On a large graph a look costs little beside a step too many.
    stride = max(0.1, 50 / math.sqrt(n))
    while True:
        basis.advance_to(steps)
        if (found := _look(basis, count, expected)) is None:
            return None
        if not found.more:
            return _spectrum(basis, found, places, count, polynomial) if found.simple else None
        if steps == most_steps or len(found.columns) < 2 * steps:
            return None
        steps = min(steps + min(found.more, 2 + int(stride * steps)), most_steps)


def _polynomial(basis: Basis, count: int, expected: float) -> Polynomial | None:
    """A short run bounds the wanted eigenvalues from below, and finds the ends of the spectrum."""
    basis.advance_to(min(20 + 3 * count, len(basis.ledger) - 1))
    found = _look(basis, count, expected)
    if found is None or found.kept <= count or len(found.columns) < 2 * basis.steps:
        return None
    band, norm = _band(basis.ledger, basis.steps)
    least = -bisection.largest_eigenvalues(band * [[-1], [-1], [1]], 1, 1e-6)[0][0]
    values = found.measures[VALUE]
    return Polynomial.between(norm * least, values[count], values[0])


def _look(basis: Basis, count: int, expected: float) -> _Findings | None:
    """None if the product is mostly cancellation. ``expected`` bounds the expectation's norm."""
    band, norm = _band(basis.ledger, basis.steps)
    if not norm > expected / 1000:
        return None
    floor, wanted = _FLOOR * max(1.0, expected / norm / 10), count + 2 + (count - 1) // 2
    while True:
        values, _ = bisection.largest_eigenvalues(band, wanted, 1e-14)
        found = _Findings._make(_judge(band, norm, values, basis.n, count, floor))
        if found.kept > count or values.size < wanted:
            return found
        wanted += 2 * (count + 1 - found.kept)


def _spectrum(
    basis: Basis, found: _Findings, places: Nodes, count: int, polynomial: Polynomial | None
) -> Spectrum | None:
    values = found.measures[VALUE, :count]
    if polynomial is not None:
        if found.measures[VALUE, count] < 1:
            return None
        values = polynomial.inverse(found.measures[VALUE, : count + 1])
        if (values[:-1] - values[1:]).min() <= 2 * TIE * max(values[0], polynomial.radius):
            return None
        values = values[:count]
    vectors = np.empty((count, places.size))
    if not _restore(*basis.combine(found.columns, found.measures, count), places, vectors) >= 0.1:
        return None
    return Spectrum(values, vectors, count, max(NOISE, found.error))


@kernel()
def _judge(
    band: Floats, norm: float, values: Floats, n: int, count: int, floor: float
) -> tuple[Floats, Floats, int, int, bool, float]:
    """The fields of ``_Findings``."""
    columns, measures = ritz.least_residual_vectors(band, values, n, floor)
    kept = ritz.drop_echoes(measures, values.size, floor)
    ritz.estimate_errors(measures, kept, floor, _coupling(band))
    more = _steps_wanting(measures, kept, count, floor, band.shape[1] // 2)
    simple = not more and _all_simple(measures, count)
    for i in range(kept):
        measures[VALUE, i] *= norm
    error = max(measures[ERROR, 0], measures[ERROR, min(count, 2) - 1])
    return columns, measures, kept, more, simple, error


@kernel()
def _band(ledger: Floats, steps: int) -> tuple[Floats, float]:
    """The recurrence's matrix over its norm, and the norm, which is 0 if nothing is sound.

    It ends with the first step that finds next to nothing new, as on a small, very sparse graph.
    """
    largest = 0.0
    for step in range(steps):
        a, b, c, d = blocks.read(ledger, step, QUOTIENT)
        p, q, _, r = blocks.read(ledger, step + 1, TRIANGLE)
        # At least Gershgorin's bound, so that no earlier step is weak beside the final norm.
        largest = max(largest, 5 * max(abs(a), abs(b), abs(c), abs(d), p, abs(q), r))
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
    band[2, -1] = max(band[2, -1], 1e-6 * largest)
    norm, sound = bisection.normalise(band), True
    for i in range(2 * steps):
        sound &= band[2, i] > (_WEAK if i < 2 * steps - 2 else 0.0)
    return band, norm if sound else 0.0


@inner()
def _coupling(band: Floats) -> float:
    """The least of the last few, since an echo on its way raises them."""
    least = math.inf
    for i in range(max(band.shape[1] - 12, 0), band.shape[1], 2):
        least = min(least, math.sqrt(band[2, i] * band[2, i + 1]))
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
            speed = max(-math.log(max(measures[RATE, i], 1e-3)), 1e-3)
            most = max(most, (1 + 1.5 * digits / (speed * steps)) ** (2 / 3) - 1)
    if not late:
        return 0
    if count < 8:
        return 2 + int(steps * min(0.9 * most, 0.8))
    behind = min(0.7, late / (count - late + 19))  # From here on they converge at an even pace.
    return 2 + int(steps * max(min(most, 0.1), behind))


@inner()
def _all_simple(measures: Floats, count: int) -> bool:
    for i in range(count):
        apart = measures[VALUE, i] - measures[VALUE, i + 1] > 2 * TIE
        if not (apart and measures[SECOND, i] < _UNSEEN and measures[ERROR, i] < 10 * _ERROR):
            return False
    return True


@kernel(allocates=False, fastmath={"reassoc", "contract"})
def _restore(leading: Floats, rest: NDArray[np.float32], places: Nodes, vectors: Floats) -> float:
    """Put the nodes back in order and normalise. Return the least length that a row had."""
    least = math.inf
    for i in range(len(vectors)):
        if i < 2:
            for node in range(places.size):
                vectors[i, node] = leading[np.uint64(2 * places[node] + i)]
        else:
            for node in range(places.size):
                vectors[i, node] = rest[i - 2, np.uint32(places[node])]
        squares = 0.0
        for node in range(places.size):
            squares += vectors[i, node] * vectors[i, node]
        least, scale = min(least, math.sqrt(squares)), 1.0 / math.sqrt(squares)
        for node in range(places.size):
            vectors[i, node] *= scale
    return least
