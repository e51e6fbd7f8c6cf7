"""The Lanczos vectors of one run: made step by step, and in the end combined into eigenvectors."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine._scratch import LARGEST_KEPT_BYTES, SHARED, aligned, remembered, reserved, will_touch
from mcengine._threads import product_threads
from mcengine.spectra.combination import conclude, conclude_later
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT
from mcengine.spectra.layouts import Layout, Operator
from mcengine.spectra.recurrence import EXPECTED, LEDGER_WIDTH, QUOTIENT, advance
from mcengine.spectra.teamwork import advance_together, useful_threads
from mcengine.spectra.tiles import padded_size

#: The most that is spent on keeping Lanczos vectors. Earlier ones are computed a second time.
BASIS_BYTES = 2**30
#: A smaller graph gains little, and its basis may be kept for a task that has no spare core.
_FEWEST_NODES_FOR_THREADS = 4096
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
    """Room for a run on an operator, or on the polynomial of it that has these ``roots`` and 0.

    All of a thread's bases share their memory, so only the latest run is valid.
    """

    __slots__ = "_plain_steps", "_ring", "_run", "_threads", "degree", "ledger", "most_steps"

    def __init__(self, n: int, most_steps: int, roots: Floats = _NO_ROOTS) -> None:
        size, limit = padded_size(n), _limit.get() or BASIS_BYTES
        rows = max(min(most_steps + 1, max(8, limit // (16 * size))), 3)
        self.most_steps, self.degree = most_steps, 1 + roots.size
        self.ledger = np.empty((most_steps + 1, LEDGER_WIDTH))
        self._ring = reserved(SHARED, (rows, 2 * size))
        terms = reserved("terms", (2, 2 * size)) if roots.size else _NO_ROWS
        self._run = roots, terms, _starts(n), n, self.ledger, self._ring
        self._threads = product_threads() if n >= _FEWEST_NODES_FOR_THREADS else 1
        # A shorter run than this needs none of the care that ``advance`` takes.
        is_plain = self._threads == self.degree == 1
        self._plain_steps = min(rows, LARGEST_KEPT_BYTES // (16 * size)) if is_plain else 0

    def advance(self, operator: Operator, first: int, last: int) -> None:
        will_touch(SHARED, self._ring.shape[1] * last)
        first, last = first * self.degree, last * self.degree
        if (threads := useful_threads(operator, self._threads)) > 1:
            advance_together(threads, operator, self._run, first, last)
        else:
            advance(*operator, *self._run, first, last)

    def estimate(self, steps: int, places: Nodes, values: Floats) -> bool:
        """Fill in the leading ``values`` so far, and tell whether every step was sound."""
        shares = np.empty((2 * steps, max(len(values) - 1, 2)))
        run = self.ledger, steps, self._ring
        return conclude(*run, 0, 0, places, values, _NO_ROWS, shares)[1] == steps

    def conclude(
        self, layout: Layout, first: int, last: int, values: Floats, vectors: Floats
    ) -> tuple[int, int, float]:
        """Take these steps, and return what ``look`` says. If ``CONVERGED``, fill ``vectors``."""
        (operator, places), ledger, ring = layout, self.ledger, self._ring
        if last < self._plain_steps and len(vectors) <= 2:
            advance(*operator, *self._run, first, last)
            return conclude(ledger, last, ring, 0, last, places, values, vectors, _NO_ROWS)
        self.advance(operator, first, last)
        oldest = max(last + 1 - len(ring), 0)
        verdict = self._combine(last, oldest, last, places, values, vectors)
        if not oldest or verdict[0] != CONVERGED:
            return verdict
        expected = ledger[0, EXPECTED]
        for start in range(0, oldest, len(ring) - 1):
            stop = min(start + len(ring) - 1, oldest)
            self.advance(operator, start, stop)
            ledger[0, EXPECTED] = expected  # The first step writes it anew, without any polynomial.
            if self._combine(last, start, stop, places, values, vectors) != verdict:
                return IN_DOUBT, last, math.inf
        return verdict

    def _combine(
        self, steps: int, first: int, last: int, places: Nodes, values: Floats, vectors: Floats
    ) -> tuple[int, int, float]:
        run = self.ledger, steps, self._ring, first, last, places
        shares = np.empty((2 * steps, max(len(vectors), 2)))
        more, used, error = conclude(*run, values, vectors, shares)
        if (
            more == CONVERGED
            and len(vectors) > 2
            and not conclude_later(*run, vectors, shares, used)
        ):
            more = IN_DOUBT
        return more, used, error


def plain_basis(n: int, most_steps: int) -> Basis:
    """For the operator itself. Beside a small graph, making a new one takes a noticeable time."""
    return _kept_basis(n, most_steps, _limit.get() or BASIS_BYTES)


@remembered
def _kept_basis(n: int, most_steps: int, _: int) -> Basis:
    return Basis(n, most_steps)


def first_step(layout: Layout, rows: Floats) -> tuple[Floats, Floats]:
    """X'BX and the rows of BX - X X'BX, where X has these one or two ``rows`` as its columns."""
    (operator, places), count = layout, len(rows)
    size, ledger = padded_size(places.size), np.empty((2, LEDGER_WIDTH))
    starts, ring = np.zeros((size, 2)), reserved("terms", (2, 2 * size))
    starts[places, :count] = rows.T
    advance(*operator, _NO_ROOTS, _NO_ROWS, starts, places.size, ledger, ring, 0, 1)
    quotient = ledger[0, QUOTIENT : QUOTIENT + 4].reshape(2, 2)
    return quotient[:count, :count], ring[1].reshape(size, 2).take(places, axis=0).T[:count]


@lru_cache(maxsize=4)
def _starts(n: int) -> Floats:
    """Two orthonormal columns, the same for every graph."""
    columns = aligned(padded_size(n), 2)
    columns[:n] = np.linalg.qr(np.random.default_rng(n).standard_normal((n, 2)))[0]
    columns[n:] = 0.0
    return columns
