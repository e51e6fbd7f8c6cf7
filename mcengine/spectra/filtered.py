"""Polynomials of the residual, on which Lanczos finds the same eigenvectors in fewer steps.

A step then takes several products, but fewer vectors are kept, judged and combined. Each polynomial
is x times (x - root) for each of its ``roots``, and rises through the wanted eigenvalues.
"""

import math
from typing import NamedTuple

import numpy as np

from mcengine._compiled import Floats, inner, kernel
from mcengine.spectra import blocks
from mcengine.spectra.recurrence import QUOTIENT, TRIANGLE

#: The most by which the largest eigenvalue may be magnified. More would waste products, and
#: would cost the other eigenvectors their precision.
_MOST_GAIN = 20.0
_HIGHEST_DEGREE = 11


class Chebyshev(NamedTuple):
    """Small between ``centre`` -+ ``radius``. Its degree is odd, so it rises beyond."""

    centre: float
    radius: float
    degree: int

    @classmethod
    def between(cls, least: float, cut: float, largest: float) -> "Chebyshev | None":
        """It damps what lies below ``cut``. None if ``largest`` stands too far out."""
        margin = 0.001 * (cut - least)
        low, high = least - 10 * margin, cut - margin
        if not low < 0 < high < largest:
            return None
        centre, radius = (high + low) / 2, (high - low) / 2
        most = math.acosh(_MOST_GAIN) / math.acosh((largest - centre) / radius)
        degree = (int(min(most, _HIGHEST_DEGREE)) - 1) | 1
        return cls(centre, radius, degree) if degree >= 3 else None

    @property
    def roots(self) -> Floats:
        """Taken from opposite ends in turn, so that no partial product magnifies rounding."""
        turns = np.arange(1, self.degree) * (self.degree // 2) / self.degree
        return self.centre + self.radius * np.cos(self._angle_of_zero + 2 * math.pi * turns)

    @property
    def slope(self) -> float:
        """About by what factor it magnifies the rounding of one product."""
        return (self.radius / 2) ** (self.degree - 1)

    def steps(self, plain_steps: int) -> int:
        """When to look first. That is early, since a step costs far more than a look."""
        return plain_steps // (2 * self.degree)

    def inverse(self, values: Floats) -> Floats | None:
        """None if one of them was damped."""
        heights = values / (self.slope * self.radius)
        heights += math.cos(self.degree * self._angle_of_zero)
        if heights[-1] < 1:
            return None
        return self.centre + self.radius * np.cosh(np.arccosh(heights) / self.degree)

    @property
    def _angle_of_zero(self) -> float:
        return math.acos(-self.centre / self.radius)


class Parabola(NamedTuple):
    """Least at ``centre``. It rises on the left too, so what it finds must be checked.

    It nearly halves the steps for few more products, and needs only a rough idea of the spectrum.
    """

    centre: float
    radius: float
    #: The largest eigenvalue over the root mean square of all. The more, the more echoes it makes.
    lead: float = 2.0

    @classmethod
    def after(cls, ledger: Floats, steps: int, share: float) -> "Parabola | None":
        """For the leading ``share`` of the spectrum.

        None if an eigenvalue stands far out, since its square would blur the others.
        """
        p, q, _, r = ledger[1, TRIANGLE : TRIANGLE + 4].tolist()
        typical, (least, largest) = math.sqrt((p * p + q * q + r * r) / 2), extremes(ledger, steps)
        if not (1.3 * typical < -least < 6 * typical and largest < 6 * typical):
            return None
        cut = typical * max(1.1 - 4 * share, 0.0)
        return cls((cut + least) / 2, (cut - least) / 2, largest / typical)

    @property
    def roots(self) -> Floats:
        return np.array([2 * self.centre])

    @property
    def slope(self) -> float:
        return self.radius

    def steps(self, plain_steps: int) -> int:
        return int((0.52 + 0.025 * self.lead) * plain_steps)

    def inverse(self, values: Floats) -> Floats | None:
        """On the right-hand side. None if one of them is too near the middle to be precise."""
        squares = values + self.centre**2
        return self.centre + np.sqrt(squares) if 4 * squares[-1] > self.radius**2 else None


Polynomial = Chebyshev | Parabola


@kernel(allocates=False)
def extremes(ledger: Floats, steps: int) -> tuple[float, float]:
    """The least and the largest eigenvalue that a run has seen, roughly, and 0 between them."""
    bound = 0.0
    for step in range(steps):
        for column in range(4):
            bound += abs(ledger[step, QUOTIENT + column]) + abs(ledger[step + 1, TRIANGLE + column])
    least = largest = 0.0
    for side in -1.0, 1.0:
        inside, outside = 0.0, side * bound
        while abs(outside - inside) > 1e-3 * abs(outside) > 1e-300:
            middle = (inside + outside) / 2
            beyond = _is_beyond(ledger, steps, middle)
            inside, outside = (inside, middle) if beyond else (middle, outside)
        least, largest = largest, outside
    return least, largest


@inner()
def _is_beyond(ledger: Floats, steps: int, shift: float) -> bool:
    """Whether every pivot of the recurrence's matrix less ``shift`` has the opposite sign to it."""
    owed = 0.0, 0.0, 0.0, 0.0
    for step in range(steps):
        a, b, _, d = blocks.plus(blocks.read(ledger, step, QUOTIENT), blocks.negated(owed))
        a, d = a - shift, d - shift
        determinant, triangle = a * d - b * b, blocks.read(ledger, step + 1, TRIANGLE)
        if not (a * shift < 0 and determinant > 0):
            return False
        inverse = d / determinant, -b / determinant, -b / determinant, a / determinant
        owed = blocks.times(blocks.times(triangle, inverse), blocks.transposed(triangle))
    return True
