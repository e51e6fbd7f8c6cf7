"""Newton's method on the first two eigenpairs, with the inverse from a single-precision reduction.

The two vectors go through every step together: interleaved, with their nodes in stored order.
"""

from typing import Any

import numpy as np

from mcengine._compiled import Floats, inner, kernel
from mcengine._hardware import simd
from mcengine.spectra.householder import Matrix, reflect_pair
from mcengine.spectra.spectrum import NOISE
from mcengine.spectra.tiles import multiply_tiles

#: The interleaved pairs of padded vectors to work in.
WORK_ROWS = 6
_MOST_STEPS = 5
#: The shifts are nudged so that the singular direction, which is removed, stays finite.
_NUDGE = 1e-10


@inner()
def _dots(x: Floats, y: Floats) -> Any:
    products = simd.full(16, 0.0)
    for i in range(0, x.size, 16):
        products += simd.load(x, i, 16) * simd.load(y, i, 16)
    return simd.pair_sums(products)


@inner()
def _mix(x: Floats, of_x: Any, y: Floats, of_y: Any) -> None:
    """x = of_x x + of_y y."""
    first, second = simd.four_times(of_x), simd.four_times(of_y)
    for i in range(0, x.size, 8):
        simd.store(x, i, first * simd.load(x, i, 8) + second * simd.load(y, i, 8))


@inner()
def _factorise(band: Floats, shifts: Any, inverses: Floats) -> None:
    """The inverse pivots of T - shift. Their growth costs far less than single precision does."""
    n, carried = band.shape[1], simd.full(2, 0.0)
    for i in range(n):
        pivot = (band[0, i] - shifts) - carried
        inverse = 1.0 / simd.where_less(simd.absolute(pivot), 1e-30, 1e-30, pivot)
        simd.store(inverses, 2 * i, inverse)
        carried = band[1, i] * band[1, i] * inverse


@inner()
def _solve(band: Floats, inverses: Floats, x: Floats) -> None:
    n, entry, ratio = band.shape[1], simd.full(2, 0.0), simd.full(2, 0.0)
    for i in range(n):
        entry = simd.load(x, 2 * (n - 1 - i), 2) - ratio * entry
        ratio = band[1, i] * simd.load(inverses, 2 * i, 2)
        simd.store(x, 2 * (n - 1 - i), entry)
    entry = simd.full(2, 0.0)
    for i in range(n - 1, -1, -1):
        entry = simd.load(inverses, 2 * i, 2) * (
            simd.load(x, 2 * (n - 1 - i), 2) - band[1, i] * entry
        )
        simd.store(x, 2 * (n - 1 - i), entry)


@inner()
def _reflect(reflectors: Matrix, n: int, x: Floats, apart: Matrix, back: bool) -> None:
    size = apart.shape[1]
    for i in range(0, size, 8):
        both = simd.single(simd.load(x, 2 * i, 16))
        simd.store(apart, i, simd.evens(both))
        simd.store(apart, size + i, simd.odds(both))
    reflect_pair(reflectors, n, apart, back)
    for i in range(0, size, 8):
        both = simd.join(simd.load(apart, i, 8), simd.load(apart, size + i, 8))
        simd.store(x, 2 * i, simd.double(simd.interleaved(both)))


@kernel()
def refine(
    tiles: Floats,
    reflectors: Matrix,
    band: Floats,
    norm: float,
    rows: Floats,
    work: Floats,
    values: Floats,
    vectors: Matrix,
) -> bool:
    """Improve the first two ``values`` and ``vectors``, or the only one. False if that fails.

    ``rows`` are the vectors in the tridiagonal basis.
    """
    n, last = band.shape[1], min(len(rows), 2) - 1
    leaders, steps, singular, inverses, spare = (
        work[0],
        work[1],
        work[2],
        work[3],
        work[4:].reshape(-1),
    )
    apart, one = np.empty((2, work.shape[1] // 2), np.float32), simd.full(2, 1.0)
    for i in range(0, work.size, 16):
        simd.store(work, i, simd.full(16, 0.0))
    for i in range(n):
        simd.store(leaders, 2 * (n - 1 - i), simd.pair(vectors[0, i], vectors[last, i]))
        simd.store(singular, 2 * (n - 1 - i), simd.pair(rows[0, i], rows[last, i]))
    _factorise(band, simd.pair(values[0], values[last]) / norm + _NUDGE, inverses)
    _mix(leaders, 1.0 / simd.sqrt(_dots(leaders, leaders)), leaders, 0.0 * one)
    for step in range(_MOST_STEPS):
        multiply_tiles(tiles, spare, leaders, steps, step % 2 == 1)
        quotients = _dots(leaders, steps)
        _mix(steps, one / norm, leaders, quotients / -norm)
        _reflect(reflectors, n, steps, apart, False)
        _mix(steps, one, singular, 0.0 - _dots(singular, steps))
        _solve(band, inverses, steps)
        _mix(steps, one, singular, 0.0 - _dots(singular, steps))
        _reflect(reflectors, n, steps, apart, True)
        _mix(leaders, one, steps, 0.0 - one)
        _mix(leaders, 1.0 / simd.sqrt(_dots(leaders, leaders)), leaders, 0.0 * one)
        # Each step is about as much smaller than the last as the first was than 1.
        if simd.total(_dots(steps, steps)) < NOISE / 100:
            simd.store(steps, 0, quotients)
            for k in range(last + 1):
                values[k] = steps[k]
                for i in range(n):
                    vectors[k, i] = leaders[2 * (n - 1 - i) + k]
            return True
    return False
