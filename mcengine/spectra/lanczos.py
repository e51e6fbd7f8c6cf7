"""The leading eigenpairs by block Lanczos, believed only where none of them repeats.

One start vector sees a single direction of a repeated eigenvalue and cannot tell. Two see two.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes
from mcengine.spectra.basis import Basis, first_step, plain_basis
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT
from mcengine.spectra.filtered import Chebyshev, Parabola, Polynomial, extremes
from mcengine.spectra.layouts import Layout
from mcengine.spectra.recurrence import EXPECTED
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum

#: A larger basis than this is worth a polynomial of high degree.
_LARGE_BASIS_BYTES = 2**27
#: The steps that place a parabola.
_SCOUTING_STEPS = 8


def solve_lanczos(
    layout: Layout, count: int, most_steps: int, first_look: int, squared: bool = False
) -> Spectrum | None:
    """None if an eigenvalue repeats, or anything else leaves the answer in doubt.

    Where the products are a small part of the work, it is quicker to have the operator ``squared``.
    """
    operator, places = layout
    n, found = len(places), np.empty(count + 1)
    basis, steps = plain_basis(n, most_steps), 0
    polynomial: Polynomial | None = None
    if 16 * n * first_look > _LARGE_BASIS_BYTES and operator.offsets is not None:
        steps = min(20 + 3 * count, most_steps)
        basis.advance(operator, 0, steps)
        polynomial = _chebyshev(basis, steps, places, found)
    if squared and polynomial is None:
        done, steps = steps, max(steps, min(_SCOUTING_STEPS, most_steps))
        basis.advance(operator, done, steps)
        polynomial = Parabola.after(basis.ledger, steps, count / n)
    if polynomial is not None:
        basis = Basis(n, most_steps, polynomial.roots)
        basis.advance(operator, 0, 1)
        basis.ledger[0, EXPECTED] *= polynomial.slope
        look = max(polynomial.steps(first_look), count + 2)
        if (spectrum := converge(basis, layout, found, 1, look)) is None:
            return None
        values = polynomial.inverse(found)
        if values is not None and _belong(values[:count], spectrum.vectors, layout):
            apart = (values[:-1] - values[1:]).min() > 2 * TIE * max(values[0], polynomial.radius)
            return spectrum._replace(values=values[:count]) if apart else None
        basis, steps = plain_basis(n, most_steps), 0
    return converge(basis, layout, found, steps, first_look)


def converge(
    basis: Basis, layout: Layout, values: Floats, done: int, steps: int
) -> Spectrum | None:
    """Go on from ``done`` steps, and look first after ``steps``.

    ``values`` receives the wanted eigenvalues, and one more.
    """
    count, n = len(values) - 1, len(layout[1])
    vectors = np.empty((count, n))
    while True:
        if not done <= steps <= basis.most_steps:
            steps = min(max(steps, done), basis.most_steps)
        more, _, error = basis.conclude(layout, done, steps, values, vectors)
        if more == CONVERGED:
            return Spectrum(values[:count], vectors, count, error if error > NOISE else NOISE)
        if more == IN_DOUBT or steps == basis.most_steps:
            return None
        # On a large graph a look costs little beside a step too many.
        stride = 1 + steps / 32 if basis.degree > 2 else 2 + steps * max(0.1, 50 / math.sqrt(n))
        done, steps = steps, steps + min(more, int(stride))


def _chebyshev(basis: Basis, steps: int, places: Nodes, values: Floats) -> Chebyshev | None:
    """A short run bounds the wanted eigenvalues from below, and finds the ends of the spectrum."""
    if not basis.estimate(steps, places, values) or math.isnan(values[-1]):
        return None
    return Chebyshev.between(extremes(basis.ledger, steps)[0], values[-1], values[0])


def _belong(values: Floats, vectors: NDArray[np.floating], layout: Layout) -> bool:
    """Whether these are the eigenvalues of those eigenvectors, none of which has a higher one.

    For orthonormal eigenvectors, the quadratic form of the sum is the sum of the eigenvalues.
    """
    shortfall = values.sum() - first_step(layout, vectors.sum(axis=0, keepdims=True))[0].item()
    return bool(abs(shortfall) < 1e-4 * abs(values[0]))
