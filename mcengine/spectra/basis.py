"""The Lanczos vectors of one run: made step by step, and in the end combined into eigenvectors."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import sgemm

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import simd
from mcengine._scratch import SHARED, aligned, reserved, reused, will_touch
from mcengine.spectra import blocks
from mcengine.spectra.blocks import WIDTH
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import LEDGER_WIDTH, advance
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
        shape = _ring_shape(self.size, most_steps, _limit.get() or BASIS_BYTES)
        self._ring = reserved(SHARED, shape)
        self._starts, self.steps = _starts(n), 0

    def advance_to(self, last: int) -> None:
        will_touch(SHARED, 2 * self.size * last)
        self._take_steps(last)
        self.steps = last

    def _take_steps(self, last: int) -> None:
        advance(*self.operator, self._starts, self.n, self.ledger, self._ring, self.steps, last)

    def combine(self, shares: Floats, used: int) -> tuple[Floats, NDArray[np.float32]]:
        """The first two eigenvectors, interleaved, and the rest as rows. This ends the run.

        ``shares`` has a column for each, and two rows for each of the first ``used`` steps.
        Combining magnifies no error, so single precision does for all but the first two.
        """
        leading, later = np.zeros(2 * self.size), shares.shape[1] - 2
        rest = np.zeros((later, self.size), np.float32) if later else _NO_ROWS
        room = len(self._ring)
        oldest = min(self.steps + 1 - room, used) if self.steps >= room else 0
        self._add(shares, oldest, used, leading, rest)
        if oldest:
            self.steps = 0
            for first in range(0, oldest, room - 1):
                self.advance_to(min(first + room - 1, oldest))
                self._add(shares, first, self.steps, leading, rest)
        return leading, rest

    def _add(
        self, shares: Floats, first: int, last: int, leading: Floats, rest: NDArray[np.float32]
    ) -> None:
        if rest is _NO_ROWS:
            add_leading(shares, self._ring, first, last, leading)
            return
        later = shares[: 2 * last, 2:].astype(np.float32)
        rows = reused("batch", min(BATCH, last - first), 2 * self.size, dtype=np.float32)
        for start in range(first, last, BATCH):
            stop = min(start + BATCH, last)
            add_leading(shares, self._ring, start, stop, leading)
            separate(self._ring, start, stop, rows)
            vectors = rows[: stop - start].reshape(-1, self.size)
            # Transposed, all three are in Fortran's order, so BLAS adds to ``rest`` in place.
            sgemm(1.0, vectors.T, later[2 * start : 2 * stop].T, 1.0, rest.T, False, True, True)


@lru_cache(maxsize=64)
def _ring_shape(size: int, most_steps: int, limit: int) -> tuple[int, int]:
    return max(min(most_steps + 1, max(8, limit // (16 * size))), 3), 2 * size


@lru_cache(maxsize=4)
def _starts(n: int) -> Floats:
    """Two orthonormal columns, the same for every graph."""
    columns = aligned(padded_size(n), 2)
    columns[:n] = np.linalg.qr(np.random.default_rng(n).standard_normal((n, 2)))[0]
    columns[n:] = 0.0
    return columns


@inner(forceinline=True)
def _term(shares: Floats, ring: Floats, step: int, last: int) -> tuple[int, Any]:
    """Where a step's vectors lie, and their shares, which are 0 from ``last`` on."""
    used, step = 1.0 if step < last else 0.0, min(step, last - 1)
    upper, lower = shares[2 * step], shares[2 * step + 1]
    block = used * upper[0], used * upper[1], used * lower[0], used * lower[1]
    return step % len(ring) * ring.shape[1], blocks.spread(block)


@kernel(allocates=False)
def add_leading(shares: Floats, ring: Floats, first: int, last: int, leading: Floats) -> None:
    """Four steps a pass, beginning with the latest, which are still in the cache."""
    for step in range(last - 1 - (last - 1 - first) % 4, first - 1, -4):
        a, of_a = _term(shares, ring, step, last)
        b, of_b = _term(shares, ring, step + 1, last)
        c, of_c = _term(shares, ring, step + 2, last)
        d, of_d = _term(shares, ring, step + 3, last)
        for i in range(0, leading.size, WIDTH):
            total = simd.load(leading, i, WIDTH)
            total = blocks.add_mixed(total, simd.load(ring, a + i, WIDTH), of_a)
            total = blocks.add_mixed(total, simd.load(ring, b + i, WIDTH), of_b)
            total = blocks.add_mixed(total, simd.load(ring, c + i, WIDTH), of_c)
            simd.store(leading, i, blocks.add_mixed(total, simd.load(ring, d + i, WIDTH), of_d))


@kernel(allocates=False)
def separate(ring: Floats, first: int, last: int, rows: NDArray[np.float32]) -> None:
    """Each step's two vectors, one after the other."""
    size = ring.shape[1] // 2
    for step in range(first, last):
        source, target = ring[step % len(ring)], rows[step - first]
        for i in range(0, size, 8):
            both = simd.single(simd.load(source, 2 * i, 16))
            simd.store(target, i, simd.evens(both))
            simd.store(target, size + i, simd.odds(both))


@kernel(allocates=False, fastmath={"reassoc", "contract"})
def restore(leading: Floats, rest: NDArray[np.float32], places: Nodes, vectors: Floats) -> float:
    """Put the nodes back in order and normalise. Return the least length that a row had."""
    least = math.inf
    for i in range(len(vectors)):
        if i < 2:
            for node in range(places.size):
                vectors[i, node] = leading[np.uint64(2 * places[node] + i)]
        else:
            for node in range(places.size):
                vectors[i, node] = rest[i - 2, np.uint32(places[node])]
        squares = 0.0
        for node in range(places.size):
            squares += vectors[i, node] * vectors[i, node]
        least, scale = min(least, math.sqrt(squares)), 1.0 / math.sqrt(squares)
        for node in range(places.size):
            vectors[i, node] *= scale
    return least
