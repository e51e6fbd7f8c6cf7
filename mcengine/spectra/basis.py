"""The Lanczos vectors of one run: made step by step, and in the end combined into eigenvectors."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import sgemm

from mcengine._compiled import Floats, inner, kernel
from mcengine._scratch import SHARED, aligned, reserved, reused, will_touch
from mcengine.spectra import blocks, simd
from mcengine.spectra.blocks import WIDTH
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import LEDGER_WIDTH, TRIANGLE, advance, begin
from mcengine.spectra.ritz import COLUMN
from mcengine.spectra.tiles import padded_size

#: The most that is spent on keeping Lanczos vectors. Earlier ones are computed a second time.
BASIS_BYTES = 2**30
#: The steps whose vectors go through BLAS together.
BATCH = 32
_NO_ROWS = np.empty((0, 0), np.float32)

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
    def __init__(self, operator: Operator, n: int, most_steps: int) -> None:
        self.operator, self.n, self.size = operator, n, padded_size(n)
        self.ledger = np.empty((most_steps + 1, LEDGER_WIDTH))
        room = min(most_steps + 1, max(8, (_limit.get() or BASIS_BYTES) // (16 * self.size)))
        self._ring = reserved(SHARED, (max(room, 3), 2 * self.size))
        self._restart()

    def _restart(self) -> None:
        low_rank = self.operator.factors, self.operator.strengths
        #: A bound on the norm of the expectation's low-rank term.
        self.expected = begin(_starts(self.n), *low_rank, self.ledger, self._ring)
        self.steps = 0

    def advance_to(self, last: int) -> None:
        will_touch(SHARED, 2 * self.size * last)
        self._take_steps(last)
        self.steps = last

    def _take_steps(self, last: int) -> None:
        advance(*self.operator, self.ledger, self._ring, self.steps, last)

    def combine(
        self, columns: Floats, measures: Floats, count: int
    ) -> tuple[Floats, NDArray[np.float32]]:
        """The first two vectors, interleaved, and the rest as rows. This ends the run.

        The ``columns`` that ``measures`` names give them in terms of the orthonormal Lanczos
        vectors. Combining magnifies no error, so single precision does for all but the first two.
        """
        leading = np.zeros(2 * self.size)
        rest = np.zeros((count - 2, self.size), np.float32) if count > 2 else _NO_ROWS
        room, used = len(self._ring), len(columns) // 2
        oldest = min(max(0, self.steps + 1 - room), used)
        self._add(columns, measures, oldest, used, leading, rest)
        if oldest:
            self._restart()
            for first in range(0, oldest, room - 1):
                self.advance_to(min(first + room - 1, oldest))
                self._add(columns, measures, first, self.steps, leading, rest)
        return leading, rest

    def _add(
        self,
        columns: Floats,
        measures: Floats,
        first: int,
        last: int,
        leading: Floats,
        rest: NDArray[np.float32],
    ) -> None:
        run = columns, measures, self.ledger, self._ring
        if not len(rest):
            _add_leading(*run, first, last, leading)
            return
        rows = reused("batch", BATCH, self.size).view(np.float32)
        shares = np.empty((2 * BATCH, len(rest)), np.float32)
        for start in range(first, last, BATCH):
            stop = min(start + BATCH, last)
            _add_leading(*run, start, stop, leading)
            _separate(*run, start, stop, rows, shares)
            vectors = rows[: stop - start].reshape(-1, self.size)
            # Transposed, all three are in Fortran's order, so BLAS adds to ``rest`` in place.
            sgemm(1.0, vectors.T, shares[: len(vectors)].T, 1.0, rest.T, False, True, True)


@lru_cache(maxsize=4)
def _starts(n: int) -> Floats:
    """Two orthonormal columns, the same for every graph."""
    columns = aligned(padded_size(n), 2)
    columns[:n] = np.linalg.qr(np.random.default_rng(n).standard_normal((n, 2)))[0]
    columns[n:] = 0.0
    return columns


@inner(forceinline=True)
def _shares(
    columns: Floats, measures: Floats, ledger: Floats, step: int, vector: int
) -> tuple[float, float]:
    """The parts that a step's two vectors, as they were kept, have in an eigenvector."""
    a, b, _, d = blocks.inverse_of_upper(blocks.read(ledger, step, TRIANGLE))
    column = np.uint64(measures[COLUMN, vector])
    upper, lower = columns[2 * step, column], columns[2 * step + 1, column]
    return a * upper + b * lower, d * lower


@kernel(allocates=False)
def _add_leading(
    columns: Floats,
    measures: Floats,
    ledger: Floats,
    ring: Floats,
    first: int,
    last: int,
    leading: Floats,
) -> None:
    """It begins with the latest step, which is still in the cache."""
    for step in range(last - 1, first - 1, -1):
        a, c = _shares(columns, measures, ledger, step, np.int64(0))
        b, d = _shares(columns, measures, ledger, step, np.int64(1))
        at, mixture = step % len(ring) * leading.size, blocks.spread((a, b, c, d))
        for i in range(0, leading.size, WIDTH):
            total, rows = simd.load(leading, i, WIDTH), simd.load(ring, at + i, WIDTH)
            simd.store(leading, i, blocks.add_mixed(total, rows, mixture))


@kernel(allocates=False)
def _separate(
    columns: Floats,
    measures: Floats,
    ledger: Floats,
    ring: Floats,
    first: int,
    last: int,
    rows: NDArray[np.float32],
    shares: NDArray[np.float32],
) -> None:
    """Each step's two vectors, one after the other, and their shares in the later eigenvectors."""
    size = ring.shape[1] // 2
    for step in range(first, last):
        source, row = step % len(ring) * 2 * size, 2 * (step - first)
        for i in range(0, size, 8):
            both = simd.single(simd.load(ring, source + 2 * i, 16))
            simd.store(rows, row * size + i, simd.evens(both))
            simd.store(rows, (row + 1) * size + i, simd.odds(both))
        # What is too small to matter would slow single precision down as a subnormal.
        negligible = 1e-18 / ledger[step, TRIANGLE]
        for i in range(shares.shape[1]):
            upper, lower = _shares(columns, measures, ledger, step, i + 2)
            shares[row, i] = upper if abs(upper) > negligible else 0.0
            shares[row + 1, i] = lower if abs(lower) > negligible else 0.0
