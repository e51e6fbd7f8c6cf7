"""The Lanczos vectors of one run: made step by step, and in the end combined into eigenvectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine._scratch import SHARED, aligned, remembered, reserved, will_touch
from mcengine.spectra.combination import BATCH, GROUP, Singles, add_later, add_leading
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import LEDGER_WIDTH, QUOTIENT, advance
from mcengine.spectra.tiles import padded_size

#: The most that is spent on keeping Lanczos vectors. Earlier ones are computed a second time.
BASIS_BYTES = 2**30
_NO_ROWS, _NO_ROOTS, _NO_TERMS = np.empty((0, 0), np.float32), np.empty(0), np.empty((0, 0))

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

    def __init__(
        self, operator: Operator, n: int, most_steps: int, roots: Floats = _NO_ROOTS
    ) -> None:
        self.n, self.steps, self.degree = n, 0, 1 + roots.size
        starts, self.ledger, self._ring = _room(n, most_steps, _limit.get() or BASIS_BYTES)
        terms = _NO_TERMS if roots is _NO_ROOTS else reserved("terms", (2, starts.size))
        self._run = (*operator, roots, terms, starts, n, self.ledger, self._ring)

    def advance_to(self, last: int) -> None:
        will_touch(SHARED, 2 * self.n * last)
        advance(*self._run, self.steps, last)
        self.steps = last

    def combine(self, shares: Floats, used: int) -> tuple[Floats, Singles]:
        """The first two eigenvectors, interleaved, and the rest as rows. This ends the run.

        ``shares`` has a column for each, and two rows for each of the first ``used`` steps.
        Combining magnifies no error, so single precision does for all but the first two.
        """
        (room, width), groups = self._ring.shape, -((2 - shares.shape[1]) // GROUP)
        leading = np.zeros(width)
        later = np.zeros((GROUP * groups, width // 2), np.float32) if groups else _NO_ROWS
        oldest = min(self.steps + 1 - room, used) if self.steps >= room else 0
        self._add(shares, oldest, used, leading, later)
        if oldest:
            self.steps = 0
            for first in range(0, oldest, room - 1):
                self.advance_to(min(first + room - 1, oldest))
                self._add(shares, first, self.steps, leading, later)
        return leading, later

    def _add(self, shares: Floats, first: int, last: int, leading: Floats, later: Singles) -> None:
        if later is not _NO_ROWS:
            work = reserved("batch", (2 * BATCH * (16 + len(later)),), np.float32)
            add_later(shares, self.ledger, self._ring, first, last, work, later)
        add_leading(shares, self._ring, first, last, leading)


def quadratic_form(operator: Operator, places: Nodes, vector: Floats) -> float:
    """x'Bx, which is what the first step of a run from x notes."""
    size, ledger = padded_size(places.size), np.empty((2, LEDGER_WIDTH))
    starts, ring = np.zeros((size, 2)), reserved("terms", (2, 2 * size))
    starts[places, 0] = vector
    advance(*operator, _NO_ROOTS, _NO_TERMS, starts, places.size, ledger, ring, 0, 1)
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
