"""Lanczos on counts, with fewer digits in the products as the eigenvectors converge.

The first steps are precise, and find roughly where the spectrum ends. Two digits do from there on.
One does for the last steps, since their rounding reaches an eigenvector only in proportion to
their tiny share in it. At the end, a precise product shows what error is left.
"""

import math

import numpy as np

from mcengine._compiled import Floats
from mcengine.spectra.basis import Basis, first_step, plain_basis
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT
from mcengine.spectra.digits import LONGEST
from mcengine.spectra.fewer_digits import LENGTH, SHIFT
from mcengine.spectra.lanczos import converge
from mcengine.spectra.layouts import Layout
from mcengine.spectra.recurrence import BLUR
from mcengine.spectra.spectrum import NOISE, Spectrum

#: As parts of the usual number of steps: those that are precise, those before the next look, and
#: the most that are planned ahead.
_PRECISE, _UNWATCHED, _FORESEEN = 0.2, 0.72, 0.14
#: Late in a run, the error's logarithm falls by about this much in the usual number of steps.
_PACE = 35
#: One digit does once the eigenvectors' error is down to this.
_ERROR_FOR_ONE_DIGIT = 1e-5
#: A leader that is further ahead than so many usual gaps has echoes, which rounding would blur.
_LONGEST_LEAD = 4
#: The most error that rounding may leave in an eigenvector.
_MOST_ROUNDING = NOISE / 2


def is_worth_relaxing(layout: Layout, count: int, usual_steps: int) -> bool:
    """Only a long run on a large graph saves more than the further looks and checks take."""
    operator, places = layout
    return operator.counts is not None and count <= 2 and usual_steps * places.size**2 > 2.5e7


def solve_relaxed(layout: Layout, count: int, most_steps: int, usual_steps: int) -> Spectrum | None:
    """As ``solve_lanczos``. If the rounding leaves a doubt, a precise run decides."""
    (operator, places), roundings = layout, np.full((most_steps, 2), float(LONGEST))
    layout = operator._replace(roundings=roundings), places
    basis, done = plain_basis(places.size, most_steps), int(_PRECISE * usual_steps)
    values, vectors = np.empty(4), np.empty((3, places.size))
    basis.advance(layout[0], 0, done)
    lead = _LONGEST_LEAD * places.size ** (-2 / 3)
    if basis.estimate(done, places, values) and values[0] - values[1] < lead * values[0]:
        shift = values[0]
        roundings[done:, LENGTH], roundings[done:, SHIFT] = 2, shift
        if _converges(basis, layout, roundings, values, vectors, usual_steps):
            residual, blur = _polish(layout, values, vectors), basis.ledger[0, BLUR]
            if _rounding(values, residual, shift, blur, places.size) <= _MOST_ROUNDING:
                return Spectrum(values[:count], vectors[:count], count, NOISE)
        roundings[:, LENGTH], done = LONGEST, 0
    return converge(basis, layout, values[: count + 1], done, usual_steps)


def _converges(
    basis: Basis, layout: Layout, roundings: Floats, values: Floats, vectors: Floats, usual: int
) -> bool:
    """Go on from the precise steps, and drop the second digit in good time."""
    done, steps, foreseen = int(_PRECISE * usual), int(_UNWATCHED * usual), _FORESEEN * usual

    def steps_to(wanted: float) -> int:
        return math.ceil(usual / _PACE * math.log(min(max(error, wanted), 1) / wanted))

    while steps <= min(2 * usual, basis.most_steps):
        more, _, error = basis.conclude(layout, done, steps, values, vectors)
        if more in (CONVERGED, IN_DOUBT) or math.isnan(error):
            return more == CONVERGED
        if roundings[-1, LENGTH] == 1:
            stride = min(max(steps_to(NOISE), 3), more, foreseen)
        elif (wait := steps_to(_ERROR_FOR_ONE_DIGIT)) > foreseen:
            stride = min(wait - foreseen / 2, foreseen)
        else:
            roundings[steps + wait :, LENGTH], stride = 1, max(steps_to(NOISE), 3)
        done, steps = steps, steps + math.ceil(stride)
    return False


def _polish(layout: Layout, values: Floats, vectors: Floats) -> float:
    """Clear the first two of three eigenvectors of each other and of the third.

    Rounding mixes close eigenvectors most. Returns the longer of the two residuals.
    """
    first, second, third = vectors
    second -= (first @ second) * first
    quotient, residuals = first_step(layout, vectors[:2])
    values[:2] = quotient.diagonal()
    turn = quotient[0, 1] / (values[0] - values[1])
    pulls = residuals @ third / (values[:2] - values[2])
    vectors[:2] += np.array([[0, turn, pulls[0]], [-turn, 0, pulls[1]]]) @ vectors
    return math.sqrt((residuals * residuals).sum(axis=1).max())


def _rounding(values: Floats, residual: float, shift: float, blur: float, n: int) -> float:
    """About the error that it leaves in a polished eigenvector.

    What was rounded off is spread evenly over n directions, and makes up the residual. The nearest
    direction that is left, the fourth eigenvector's, gets more, and a part of the blur besides.
    """
    first, second, _, fourth = values.tolist()
    spread = residual / first
    along_fourth = 2 * spread * max(first - shift, shift - fourth) / math.sqrt(n) + blur * first / 5
    return math.hypot(spread, along_fourth / (second - fourth))
