"""The Lanczos vectors of one run: made step by step, and in the end combined into eigenvectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine._scratch import SHARED, aligned, remembered, reserved, will_touch
from mcengine.spectra.combination import conclude
from mcengine.spectra.convergence import CONVERGED
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import LEDGER_WIDTH, QUOTIENT, advance
from mcengine.spectra.tiles import padded_size

#: The most that is spent on keeping Lanczos vectors. Earlier ones are computed a second time.
BASIS_BYTES = 2**30
_NO_ROOTS, _NO_ROWS = np.empty(0), np.empty((0, 0))

_limit: ContextVar[int | None] = ContextVar("basis limit", default=None)


@contextmanager
def basis_limit(size: int) -> Iterator[None]:
    """Meanwhile, this thread spends ``size`` bytes in place of ``BASIS_BYTES``."""
    token = _limit.set(size)
    try:
        yield
    finally:
        _limit.reset(token)


class Basis:
    """A run on the operator, or on the polynomial of it that has these ``roots`` and 0.

    It is valid until this thread begins another.
    """

    __slots__ = "_ring", "_run", "ledger", "most_steps", "n", "roots", "steps"

    def __init__(
        self, operator: Operator, n: int, most_steps: int, roots: Floats = _NO_ROOTS
    ) -> None:
        self.n, self.steps, self.most_steps, self.roots = n, 0, most_steps, roots
        starts, self.ledger, self._ring = _room(n, most_steps, _limit.get() or BASIS_BYTES)
        terms = _NO_ROWS if roots is _NO_ROOTS else reserved("terms", (2, starts.size))
        self._run = (*operator, roots, terms, starts, n, self.ledger, self._ring)

    def advance_to(self, last: int) -> None:
        will_touch(SHARED, 2 * self.n * last)
        advance(*self._run, self.steps, last)
        self.steps = last

    def estimate(self, places: Nodes, values: Floats) -> bool:
        """Fill in the leading ``values`` so far, and tell whether every step was sound."""
        used = conclude(self.ledger, self.steps, self._ring, 0, 0, places, values, _NO_ROWS)[1]
        return used == self.steps

    def conclude_at(
        self, steps: int, places: Nodes, values: Floats, vectors: Floats
    ) -> tuple[int, int, float]:
        """What ``look`` says after so many steps, or as near to that as the run can be.

        If it says ``CONVERGED``, the run ends and ``vectors`` is filled.
        """
        if not self.steps <= steps <= self.most_steps:
            steps = min(max(steps, self.steps), self.most_steps)
        self.advance_to(steps)
        ledger, ring = self.ledger, self._ring
        oldest = steps + 1 - len(ring) if steps >= len(ring) else 0
        verdict = conclude(ledger, steps, ring, oldest, steps, places, values, vectors)
        if oldest and verdict[0] == CONVERGED:
            self.steps = 0
            for first in range(0, oldest, len(ring) - 1):
                self.advance_to(min(first + len(ring) - 1, oldest))
                verdict = conclude(ledger, steps, ring, first, self.steps, places, values, vectors)
        return verdict


def quadratic_form(operator: Operator, places: Nodes, vector: Floats) -> float:
    """x'Bx, which is what the first step of a run from x notes."""
    size, ledger = padded_size(places.size), np.empty((2, LEDGER_WIDTH))
    starts, ring = np.zeros((size, 2)), reserved("terms", (2, 2 * size))
    starts[places, 0] = vector
    advance(*operator, _NO_ROOTS, _NO_ROWS, starts, places.size, ledger, ring, 0, 1)
    return float(ledger[0, QUOTIENT])


@remembered
def _room(n: int, most_steps: int, limit: int) -> tuple[Floats, Floats, Floats]:
    """The start vectors, a ledger and a ring."""
    size = padded_size(n)
    rows = max(min(most_steps + 1, max(8, limit // (16 * size))), 3)
    return _starts(n), np.empty((most_steps + 1, LEDGER_WIDTH)), reserved(SHARED, (rows, 2 * size))


@lru_cache(maxsize=4)
def _starts(n: int) -> Floats:
    """Two orthonormal columns, the same for every graph."""
    columns = aligned(padded_size(n), 2)
    columns[:n] = np.linalg.qr(np.random.default_rng(n).standard_normal((n, 2)))[0]
    columns[n:] = 0.0
    return columns
