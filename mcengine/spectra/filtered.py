"""Lanczos on a Chebyshev polynomial of the residual, for graphs whose basis would be too large.

The polynomial has the same eigenvectors and keeps the leading ones in order. One step does the work
of about as many plain steps as the degree, so that many fewer vectors are kept.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._hardware import simd
from mcengine._scratch import aligned
from mcengine.spectra import products
from mcengine.spectra.basis import Basis
from mcengine.spectra.layouts import Ends, Offsets, Operator
from mcengine.spectra.recurrence import EXPECTED, LEDGER_WIDTH, LOADINGS, begin, orthogonalise

#: The most by which the largest eigenvalue may be magnified. More would waste products, and
#: would cost the other eigenvectors their precision.
_MOST_GAIN = 20.0
_HIGHEST_DEGREE = 11


class Polynomial(NamedTuple):
    """Within 1 of zero between ``centre`` -+ ``radius``. Its degree is odd, so it rises beyond."""

    centre: float
    radius: float
    degree: int

    @classmethod
    def between(cls, least: float, cut: float, largest: float) -> "Polynomial | None":
        """It damps what lies below ``cut``. None if ``largest`` stands too far out."""
        margin = 0.001 * (cut - least)
        low, high = least - 10 * margin, cut - margin
        if not low < high < largest:
            return None
        centre, radius = (high + low) / 2, (high - low) / 2
        most = math.acosh(_MOST_GAIN) / math.acosh((largest - centre) / radius)
        degree = (int(min(most, _HIGHEST_DEGREE)) - 1) | 1
        return cls(centre, radius, degree) if degree >= 3 else None

    def inverse(self, values: Floats) -> Floats:
        """For values of at least 1."""
        return self.centre + self.radius * np.cosh(np.arccosh(values) / self.degree)


class FilteredBasis(Basis):
    def __init__(self, operator: Operator, n: int, most_steps: int, polynomial: Polynomial) -> None:
        super().__init__(operator, n, most_steps)
        self._polynomial, self._terms = polynomial, aligned(3, 2 * self.size)

    def _take_steps(self, last: int) -> None:
        sparse: tuple[Any, ...] = *self.operator[:3], *self.operator[6:], *self._polynomial
        state = self._starts, self._terms, self.ledger, self._ring, self.steps, last
        _advance(*(sparse + state))


@kernel(allocates=False)
def _advance(
    ends: Ends,
    offsets: Offsets,
    weights: Floats,
    extra_rows: Nodes,
    extra_cols: Nodes,
    extra_weights: Floats,
    factors: Floats,
    strengths: Floats,
    centre: float,
    radius: float,
    degree: int,
    starts: Floats,
    terms: Floats,
    ledger: Floats,
    basis: Floats,
    first: int,
    last: int,
) -> None:
    """As ``recurrence.advance``, with Chebyshev's recurrence in place of one product."""
    if first == 0:
        begin(starts, factors, strengths, ledger, basis)
        ledger[0, EXPECTED] /= radius
    for step in range(first, last):
        older, x = basis[max(step - 1, 0) % len(basis)], basis[step % len(basis)]
        y, before, term = basis[(step + 1) % len(basis)], x, x
        loadings = simd.load(ledger, step * LEDGER_WIDTH + LOADINGS, 2)
        for order in range(1, degree + 1):
            new = y if order == degree else terms[order % 3]
            if weights.size:
                products.multiply_weighted(ends, offsets, weights, term, new)
            else:
                products.multiply_pattern(ends, offsets, term, new)
            products.add_extras(extra_rows, extra_cols, extra_weights, term, new)
            for k in range(1, strengths.size):
                products.subtract_factor(factors[k], strengths[k], term, new)
            scale, back = (1 / radius, 0.0) if order == 1 else (2 / radius, 1.0)
            pull, sums = simd.four_times(strengths[0] * loadings), simd.full(8, 0.0)
            for i in range(0, new.size, 8):
                direction = simd.twice(simd.load(factors, i >> 1, 4))
                rows = simd.load(new, i, 8) - pull * direction - centre * simd.load(term, i, 8)
                rows = scale * rows - back * simd.load(before, i, 8)
                simd.store(new, i, rows)
                sums += rows * direction
            before, term, loadings = term, new, simd.pair_sums(sums)
        orthogonalise(older, x, y, factors[0], 0.0, ledger, step)
