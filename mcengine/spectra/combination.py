"""The end of a Lanczos run: eigenvectors from the vectors of its ring, once they have converged."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import simd
from mcengine._hardware.scalars import lesser
from mcengine.spectra import blocks
from mcengine.spectra.blocks import WIDTH
from mcengine.spectra.convergence import CONVERGED, IN_DOUBT, look
from mcengine.spectra.recurrence import TRIANGLE

Singles = NDArray[np.float32]

#: The steps, and the later eigenvectors, that are combined together.
BATCH, GROUP = 16, 6
#: A smaller part of a unit vector than this is lost in the rounding of single precision.
_NEGLIGIBLE = 1e-8
#: An eigenvector should come out with length 1.
_SHORTEST = 0.1


@kernel()
def conclude(
    ledger: Floats,
    steps: int,
    ring: Floats,
    first: int,
    last: int,
    places: Nodes,
    values: Floats,
    vectors: Floats,
    shares: Floats,
) -> tuple[int, int, float]:
    """What ``look`` says. If ``CONVERGED``, add steps ``first`` to ``last`` to two ``vectors``.

    A ring that does not hold the whole run takes several calls: for the last steps, and then for
    the others in rising order. ``shares`` may be empty, unless there are more eigenvectors.
    """
    if not shares.size:
        shares = np.empty((2 * steps, 2))
    more, used, error = look(ledger, steps, places.size, values, shares)
    if more != CONVERGED or first == last:
        return more, used, error
    leading, count = np.empty(ring.shape[1]), lesser(len(vectors), 2)
    for i in range(0, leading.size, 16):
        simd.store(leading, i, simd.full(16, 0.0))
    _add_leading(shares, ring, first, lesser(last, used), leading)
    for i in range(count):
        for node in range(places.size):
            part = leading[np.uint64(2 * places[node] + i)]
            vectors[i, node] = vectors[i, node] + part if last < steps else part
    if _is_last_call(steps, len(ring), first, last) and not _normalise(vectors, 0, count):
        return IN_DOUBT, used, math.inf
    return more, used, error


@kernel()
def conclude_later(
    ledger: Floats,
    steps: int,
    ring: Floats,
    first: int,
    last: int,
    places: Nodes,
    vectors: Floats,
    shares: Floats,
    used: int,
) -> bool:
    """After ``conclude``, the same for the other eigenvectors. False if one is in doubt.

    Combining magnifies no error, so single precision does for these.
    """
    count = len(vectors) - 2
    later = np.empty((GROUP * -(-count // GROUP), ring.shape[1] // 2), np.float32)
    _add_later(shares, ledger, ring, first, lesser(last, used), later)
    for i in range(count):
        for node in range(places.size):
            part = later[i, np.uint32(places[node])]
            vectors[i + 2, node] = vectors[i + 2, node] + part if last < steps else part
    return not _is_last_call(steps, len(ring), first, last) or _normalise(vectors, 2, count)


@inner(forceinline=True)
def _is_last_call(steps: int, room: int, first: int, last: int) -> bool:
    return first == 0 if last == steps else last == steps + 1 - room


@inner(forceinline=True)
def _term(shares: Floats, ring: Floats, step: int, last: int) -> tuple[int, Any]:
    """Where a step's vectors lie, and their shares, which are 0 from ``last`` on."""
    used, step = 1.0 if step < last else 0.0, lesser(step, last - 1)
    upper, lower = shares[2 * step], shares[2 * step + 1]
    block = used * upper[0], used * upper[1], used * lower[0], used * lower[1]
    return step % len(ring) * ring.shape[1], blocks.spread(block)


@inner()
def _add_leading(shares: Floats, ring: Floats, first: int, last: int, leading: Floats) -> None:
    """Four steps a pass, beginning with the latest, which are still in the cache."""
    end = 2 * last
    while end > 2 * first and shares[end - 1, 0] == 0 and shares[end - 1, 1] == 0:
        end -= 1
    last = (end + 1) >> 1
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


@inner(allocates=True)
def _add_later(
    shares: Floats, ledger: Floats, ring: Floats, first: int, last: int, later: Singles
) -> None:
    """The eigenvectors after the first two, as rows, of which the last repeats to fill its group.

    The earlier an eigenvector converged, the more of the last steps it can skip.
    """
    (count, size), weights = later.shape, 32 * BATCH
    work = np.empty(2 * BATCH * (16 + count), np.float32)
    for i in range(0, later.size, 16):
        simd.store(later, i, simd.single(simd.full(16, 0.0)))
    for start in range(first, last, BATCH):
        rows, needed = 2 * min(BATCH, last - start), count
        for row in range(rows):
            p, q, _, r = blocks.read(ledger, start + (row >> 1), TRIANGLE)
            least = _NEGLIGIBLE / (p + abs(q) + r)
            for i in range(count):
                share = shares[np.uint64(2 * start + row), min(i + 2, shares.shape[1] - 1)]
                work[np.uint64(weights + row * count + i)] = share
                needed = min(needed, i if abs(share) > least else count)
        for node in range(0, size, 16):
            slot = start % len(ring)
            for row in range(0, rows, 2):
                both = simd.single(simd.load(ring, 2 * (slot * size + node), 32))
                simd.store(work, 16 * row, simd.evens(both))
                simd.store(work, 16 * row + 16, simd.odds(both))
                slot = slot + 1 if slot + 1 < len(ring) else 0
            for group in range(needed - needed % GROUP, count, GROUP):
                _add_group(work, rows, weights + group, count, later, group * size + node)


@inner(forceinline=True)
def _add_group(work: Singles, rows: int, weights: int, step: int, later: Singles, at: int) -> None:
    """Sixteen nodes of a group, which fill the registers."""
    size = later.shape[1]
    a, b = simd.load(later, at, 16), simd.load(later, at + size, 16)
    c, d = simd.load(later, at + 2 * size, 16), simd.load(later, at + 3 * size, 16)
    e, f = simd.load(later, at + 4 * size, 16), simd.load(later, at + 5 * size, 16)
    for row in range(rows):
        z, i = simd.load(work, 16 * row, 16), weights + row * step
        a, b = a + work[np.uint64(i)] * z, b + work[np.uint64(i + 1)] * z
        c, d = c + work[np.uint64(i + 2)] * z, d + work[np.uint64(i + 3)] * z
        e, f = e + work[np.uint64(i + 4)] * z, f + work[np.uint64(i + 5)] * z
    for i, total in enumerate((a, b, c, d, e, f)):
        simd.store(later, at + i * size, total)


@inner(fastmath={"reassoc", "contract"})
def _normalise(vectors: Floats, first: int, count: int) -> bool:
    """False if one of these rows is mostly cancellation."""
    is_sound = True
    for i in range(np.uint64(first), np.uint64(first + count)):
        squares = 0.0
        for node in range(vectors.shape[1]):
            squares += vectors[i, node] * vectors[i, node]
        is_sound, scale = is_sound and math.sqrt(squares) >= _SHORTEST, 1.0 / math.sqrt(squares)
        for node in range(vectors.shape[1]):
            vectors[i, node] *= scale
    return is_sound
