"""What a Lanczos recurrence without reorthogonalisation has found so far.

Rounding makes such a recurrence find its converged eigenvalues again and again (Paige, 1980).
A finished echo coincides with its original. One that is still on its way has next to no weight
in the start vector (Cullum and Willoughby, 1981). Both are dropped here.
"""

import numpy as np

from mcengine._compiled import Floats, kernel
from mcengine.spectra import simd

_LANES = 16
#: Echoes further than this from their original are told by their weight.
_NEAR = 1e-8


@kernel()
def least_residual_vectors(diagonal: Floats, off: Floats, values: Floats) -> tuple[Floats, Floats]:
    """For each value, a unit column y that nearly minimises |(T - value) y|; and its measures.

    T has one row more than columns, so the minimum is the residual in the graph's own space and,
    unlike a Ritz vector's, no echo spoils it. The measures are that residual and a bound on the
    start vector's component along an eigenvector with that value.
    """
    size, width = diagonal.size, -(-values.size // _LANES) * _LANES
    vectors, measures = np.empty((size, width)), np.empty((2, width))
    triangle = np.empty((size, 3 * _LANES))
    zero, one = simd.full(_LANES, 0.0), simd.full(_LANES, 1.0)
    for lane in range(width):
        measures[0, lane] = values[min(lane, values.size - 1)]
    for start in range(0, width, _LANES):
        shift = simd.load(measures, start, _LANES)

        # T - value = QR by rotations, solving R'z = e1 on the way.
        pivot, beside = diagonal[0] - shift, simd.full(_LANES, off[0])
        owed, owed_next, component, image = one, zero, one, zero
        for i in range(size):
            following = min(i + 1, size - 1)
            inverse = 1.0 / simd.sqrt(pivot * pivot + off[i] * off[i])
            cosine, sine, below = pivot * inverse, off[i] * inverse, diagonal[following] - shift
            second, third = cosine * beside + sine * below, sine * off[following]
            pivot, beside = cosine * below - sine * beside, cosine * off[following]
            z = owed * inverse
            owed, owed_next = owed_next - second * z, zero - third * z
            component, image = component * sine, image + z * z
            simd.store(vectors, i * width + start, z * inverse)
            simd.store(triangle, 3 * i * _LANES, second * inverse)
            simd.store(triangle, (3 * i + 1) * _LANES, third * inverse)

        after, after_next, squares = zero, zero, zero
        for i in range(size - 1, -1, -1):
            entry = simd.load(vectors, i * width + start, _LANES)
            entry -= simd.load(triangle, (3 * i + 1) * _LANES, _LANES) * after_next
            entry -= simd.load(triangle, 3 * i * _LANES, _LANES) * after
            simd.store(vectors, i * width + start, entry)
            after, after_next, squares = entry, after, squares + entry * entry
        scale = 1.0 / simd.sqrt(squares)
        for i in range(start, size * width, width):
            simd.store(vectors, i, scale * simd.load(vectors, i, _LANES))
        simd.store(measures, start, simd.sqrt(image) * scale)
        simd.store(measures, width + start, component)
    return vectors, measures


@kernel()
def drop_echoes(values: Floats, measures: Floats, floor: float, faint: float, found: Floats) -> int:
    """Fill the rows of ``found`` with index, value, residual and error bound; say how many.

    ``floor`` is the residual that rounding may leave, ``faint`` the weight of an echo at most.
    The last value has no neighbour below it, so its error means nothing.
    """
    kept = 0
    for i in range(values.size):
        residual = measures[0, i]
        if residual > floor and measures[1, i] < faint:
            continue
        if kept:
            gap, other = found[1, kept - 1] - values[i], found[2, kept - 1]
            if gap <= min(2 * (residual + other) + floor, _NEAR):
                if other <= residual:
                    continue
                kept -= 1
        if kept == found.shape[1]:
            break
        found[0, kept], found[1, kept], found[2, kept] = i, values[i], residual
        kept += 1
    for i in range(kept):
        above = found[1, i - 1] - found[1, i] if i else np.inf
        below = found[1, i] - found[1, i + 1] if i + 1 < kept else np.inf
        found[3, i] = (found[2, i] + floor / 100) / min(above, below)
    return kept
