"""Eigenvectors of a symmetric tridiagonal matrix of norm at most 1, many eigenvalues at a time.

The matrix is a band of two rows, as ``bisection`` takes it.
"""

import numpy as np

from mcengine._compiled import Floats, kernel
from mcengine._hardware import processor, simd
from mcengine._hardware.scalars import greater, lesser

LANES = 4 * processor.REGISTER_DOUBLES
_TINY = 1e-17


def eigenvectors(band: Floats, values: Floats, count: int) -> Floats:
    """A unit row for each of the first ``count`` eigenvalues.

    Rows are orthogonal to about the error of the eigenvalues over the gap between them.
    """
    vectors = np.empty((count, band.shape[1]))
    fill_eigenvectors(band, values, vectors)
    return vectors


@kernel()
def fill_eigenvectors(band: Floats, values: Floats, vectors: Floats) -> None:
    """By twisted factorisation."""
    diagonal, off, (count, size) = band[0], band[1], vectors.shape
    down, up, lanes = np.empty((size, LANES)), np.empty((size, LANES)), np.empty(LANES)
    zero = simd.full(LANES, 0.0)
    for start in range(0, count, LANES):
        used = lesser(LANES, count - start)
        for lane in range(LANES):
            lanes[lane] = values[start + lesser(lane, used - 1)]
        shift = simd.load(lanes, 0, LANES)

        # Factorise from the top and from the bottom, and meet where the pivot is smallest.
        carried = zero
        for i in range(size):
            pivot = shift - diagonal[i] - carried
            ratio = off[i] / simd.where_less(simd.absolute(pivot), _TINY**2, _TINY**2, pivot)
            simd.store(down, i * LANES, ratio)
            carried = off[i] * ratio
        carried, twist, least = zero, zero, simd.full(LANES, np.inf)
        for i in range(size - 1, -1, -1):
            coupling = off[i - 1] if i else 0.0
            pivot = shift - diagonal[i] - carried
            meeting = simd.absolute(
                pivot - coupling * simd.load(down, greater(i - 1, 0) * LANES, LANES)
            )
            twist = simd.where_less(meeting, least, float(i), twist)
            least = simd.where_less(meeting, least, meeting, least)
            ratio = coupling / simd.where_less(simd.absolute(pivot), _TINY**2, _TINY**2, pivot)
            simd.store(up, i * LANES, ratio)
            carried = coupling * ratio

        entry, squares = zero, zero
        for i in range(size - 1, -1, -1):
            entry = simd.where_less(twist, i + 0.5, 1.0, entry * simd.load(down, i * LANES, LANES))
            simd.store(down, i * LANES, entry)
        for i in range(size):
            onward = entry * simd.load(up, i * LANES, LANES)
            entry = simd.where_less(twist, i - 0.5, onward, simd.load(down, i * LANES, LANES))
            # Negligible tails become zeros, or they would slow later products as subnormals.
            simd.store(down, i * LANES, simd.where_less(simd.absolute(entry), 1e-18, 0.0, entry))
            squares += entry * entry

        scale = 1.0 / simd.sqrt(squares)
        simd.store(lanes, 0, scale)
        for first in range(0, size, 64):
            for lane in range(used):
                factor, row = lanes[lane], np.uint64(start + lane)
                for i in range(first, lesser(first + 64, size)):
                    vectors[row, np.uint64(i)] = factor * down[np.uint64(i), lane]
