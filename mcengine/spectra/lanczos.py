"""The leading eigenpairs by block Lanczos, believed only where none of them repeats.

One start vector sees a single direction of a repeated eigenvalue and cannot tell. Two see two.
"""

import math

import numpy as np

from mcengine._compiled import Nodes
from mcengine.spectra.basis import Basis, restore
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT, least_eigenvalue, look
from mcengine.spectra.filtered import FilteredBasis, Polynomial
from mcengine.spectra.layouts import Operator
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum

#: A larger basis than this is worth filtering.
_LARGE_BASIS_BYTES = 2**27


def solve_lanczos(
    operator: Operator, places: Nodes, count: int, most_steps: int, first_look: int
) -> Spectrum | None:
    """None if an eigenvalue repeats, or anything else leaves the answer in doubt."""
    n, polynomial = places.size, None
    basis = Basis(operator, n, most_steps)
    steps = min(first_look, most_steps)
    if 16 * n * first_look > _LARGE_BASIS_BYTES and operator.offsets is not None:
        polynomial = _polynomial(basis, count)
        if polynomial is None:
            steps = max(steps, basis.steps)
        else:
            basis = FilteredBasis(operator, n, most_steps, polynomial)
            steps = min(max(first_look // polynomial.degree, count + 2), most_steps)
    values = np.empty(count + 1)
    while True:
        basis.advance_to(steps)
        shares = np.empty((2 * steps, count if count > 2 else 2))
        more, used, error = look(basis.ledger, steps, n, values, shares)
        if more == CONVERGED:
            break
        if more == IN_DOUBT or steps == most_steps:
            return None
        # On a large graph a look costs little beside a step too many.
        stride = max(0.1, 50 / math.sqrt(n))
        steps = min(steps + min(more, 2 + int(stride * steps)), most_steps)
    if polynomial is not None:
        if values[-1] < 1:
            return None
        values = polynomial.inverse(values)
        if (values[:-1] - values[1:]).min() <= 2 * TIE * max(values[0], polynomial.radius):
            return None
    vectors = np.empty((count, n))
    leading, rest = basis.combine(shares, used)
    if not restore(leading, rest, places, vectors) >= 0.1:
        return None
    return Spectrum(values[:count], vectors, count, error if error > NOISE else NOISE)


def _polynomial(basis: Basis, count: int) -> Polynomial | None:
    """A short run bounds the wanted eigenvalues from below, and finds the ends of the spectrum."""
    steps, values = min(20 + 3 * count, len(basis.ledger) - 1), np.empty(count + 1)
    basis.advance_to(steps)
    shares = np.empty((2 * steps, max(count, 2)))
    used = look(basis.ledger, steps, basis.n, values, shares)[1]
    if used < steps or math.isnan(values[count]):
        return None
    return Polynomial.between(least_eigenvalue(basis.ledger, steps), values[count], values[0])
