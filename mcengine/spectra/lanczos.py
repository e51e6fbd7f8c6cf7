"""The leading eigenpairs by block Lanczos, believed only where none of them repeats.

One start vector sees a single direction of a repeated eigenvalue and cannot tell. Two see two.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes
from mcengine.spectra.basis import Basis, quadratic_form
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT
from mcengine.spectra.filtered import Chebyshev, Parabola, Polynomial, extremes
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import EXPECTED
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum

#: A larger basis than this is worth a polynomial of high degree.
_LARGE_BASIS_BYTES = 2**27
#: The steps that place a parabola.
_SCOUTING_STEPS = 8


def solve_lanczos(
    operator: Operator,
    places: Nodes,
    count: int,
    most_steps: int,
    first_look: int,
    squared: bool = False,
) -> Spectrum | None:
    """None if an eigenvalue repeats, or anything else leaves the answer in doubt.

    Where the products are a small part of the work, it is quicker to have the operator ``squared``.
    """
    n = len(places)
    is_large = 16 * n * first_look > _LARGE_BASIS_BYTES and operator.offsets is not None
    basis, found = Basis(operator, n, most_steps), np.empty(count + 1)
    polynomial: Polynomial | None = None
    if is_large:
        polynomial = _chebyshev(basis, places, count)
    if polynomial is None and squared:
        basis.advance_to(max(basis.steps, min(_SCOUTING_STEPS, most_steps)))
        polynomial = Parabola.after(basis.ledger, basis.steps, count / n)
    if polynomial is not None:
        basis = Basis(operator, n, most_steps, polynomial.roots)
        basis.advance_to(1)
        basis.ledger[0, EXPECTED] *= polynomial.slope
        spectrum = _converge(basis, places, found, max(polynomial.steps(first_look), count + 2))
        if spectrum is None:
            return None
        values = polynomial.inverse(found)
        if values is not None and _belong(values[:count], spectrum.vectors, operator, places):
            apart = (values[:-1] - values[1:]).min() > 2 * TIE * max(values[0], polynomial.radius)
            return spectrum._replace(values=values[:count]) if apart else None
        basis = Basis(operator, n, most_steps)
    return _converge(basis, places, found, first_look)


def _converge(basis: Basis, places: Nodes, values: Floats, first_look: int) -> Spectrum | None:
    """``values`` receives the wanted eigenvalues, and one more."""
    n, count, steps = basis.n, len(values) - 1, first_look
    vectors = np.empty((count, n))
    while True:
        more, _, error = basis.conclude_at(steps, places, values, vectors)
        if more == CONVERGED:
            return Spectrum(values[:count], vectors, count, error if error > NOISE else NOISE)
        steps = basis.steps
        if more == IN_DOUBT or steps == basis.most_steps:
            return None
        # On a large graph a look costs little beside a step too many.
        stride = 1 + steps / 32 if len(basis.roots) > 1 else 2 + steps * max(0.1, 50 / math.sqrt(n))
        steps += min(more, int(stride))


def _chebyshev(basis: Basis, places: Nodes, count: int) -> Chebyshev | None:
    """A short run bounds the wanted eigenvalues from below, and finds the ends of the spectrum."""
    steps, values = min(20 + 3 * count, basis.most_steps), np.empty(count + 1)
    basis.advance_to(steps)
    if not basis.estimate(places, values) or math.isnan(values[count]):
        return None
    return Chebyshev.between(extremes(basis.ledger, steps)[0], values[count], values[0])


def _belong(
    values: Floats, vectors: NDArray[np.floating], operator: Operator, places: Nodes
) -> bool:
    """Whether these are the eigenvalues of those eigenvectors, none of which has a higher one.

    For orthonormal eigenvectors, the quadratic form of the sum is the sum of the eigenvalues.
    """
    shortfall = values.sum() - quadratic_form(operator, places, vectors.sum(axis=0))
    return bool(abs(shortfall) < 1e-4 * abs(values[0]))
