"""What a block Lanczos recurrence without reorthogonalisation has found so far.

Rounding makes such a recurrence find its converged eigenvalues again and again (Paige, 1980).
A finished echo coincides with its original. One that is still on its way has next to no weight
in the start vectors (Cullum and Willoughby, 1981). Both are dropped here.
"""

import math
from typing import Any

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import processor, simd

#: The rows of a table of measures, which has a column for each value:
#: the value;
#: the residual of its vector;
#: a bound on the starts' components along its eigenspace, relative to the usual, or 0 if faint;
#: a bound on their components along a second direction there, relative to the first;
#: by what factor the residual has lately been falling at each step;
#: an estimate of the vector's error;
#: and the vector's column.
VALUE, RESIDUAL, WEIGHT, SECOND, RATE, ERROR, COLUMN = range(7)
#: A start's component along an eigenvector is this small, relative to the usual, once in 1e5;
#: both starts' are once in 1e10.
_FAINT = 1e-5
#: Echoes further than this from their original are told by their weight.
_NEAR = 1e-7
_LANES = processor.REGISTER_DOUBLES
_RATE_STEPS = 3
#: A row of a factor: 1 / R[i, i]; R[i, i + 1 : i + 5]; the remainder's squared norm and its area.
_ROW = 7


@inner(forceinline=True)
def _rotated(cosine: Any, sine: Any, upper: Any, lower: Any) -> tuple[Any, Any]:
    return cosine * upper + sine * lower, cosine * lower - sine * upper


@inner()
def _factorise(band: Floats, usual: float, measures: Floats, start: int, factor: Floats) -> None:
    """T - value = QR by rotations.

    The same rotations leave of the starts what no polynomial that is 1 at the value can remove.
    That 2 x 2 remainder has a small singular value for each direction that the eigenspace lacks.
    """
    size, width = band.shape[1], measures.shape[1]
    shift = simd.load(measures, VALUE * width + start, _LANES)
    zero, one = simd.full(_LANES, 0.0), simd.full(_LANES, 1.0)
    p0, p1, p2, p3 = band[0, 0] - shift, zero + band[1, 0], zero + band[2, 0], zero
    q0, q1, q2, q3 = zero + band[1, 0], band[0, 1] - shift, zero + band[1, 1], zero + band[2, 1]
    a, b, c, d, weight = one, zero, zero, one, one
    for i in range(size):
        # Entries past the last column reach nothing that is used, so any will do.
        j, k = min(i + 1, size - 1), min(i + 2, size - 1)
        below = q0 * q0 + band[2, i] * band[2, i]
        over_below, over_all = 1.0 / simd.sqrt(below), 1.0 / simd.sqrt(below + p0 * p0)
        cosine, sine = q0 * over_below, band[2, i] * over_below
        m1, q0 = _rotated(cosine, sine, q1, zero + band[1, j])
        m2, q1 = _rotated(cosine, sine, q2, band[0, k] - shift)
        m3, q2 = _rotated(cosine, sine, q3, zero + band[1, k])
        m4, q3 = sine * band[2, k], cosine * band[2, k]
        left, right, c, d = cosine * c, cosine * d, zero - sine * c, zero - sine * d

        cosine, sine = p0 * over_all, below * over_below * over_all
        r1, p0 = _rotated(cosine, sine, p1, m1)
        r2, p1 = _rotated(cosine, sine, p2, m2)
        r3, p2 = _rotated(cosine, sine, p3, m3)
        r4, p3 = sine * m4, cosine * m4
        a, b = cosine * left - sine * a, cosine * right - sine * b
        # Once it is faint, the remainder is rounding, and is dropped.
        weight = a * a + b * b + c * c + d * d
        clear = simd.where_less(weight, (_FAINT * usual) ** 2, 0.0, 1.0)
        a, b, c, d, weight = clear * a, clear * b, clear * c, clear * d, clear * weight
        for place, entry in enumerate((over_all, r1, r2, r3, r4, weight, a * d - b * c)):
            simd.store(factor, (_ROW * i + place) * _LANES, entry)
    simd.store(measures, WEIGHT * width + start, simd.sqrt(weight) / usual)


@inner()
def _forward(
    factor: Floats, usual: float, floor: float, measures: Floats, start: int, image: Floats
) -> None:
    """R'z = s, for the mixture s of the two starts that weighs most at the value.

    z ends where the residual falls below ``floor``. Beyond that, rounding would hide a second
    direction, and would bring in echoes, which are all one vector in the graph and could cancel.
    """
    size, width = len(image), measures.shape[1]
    zero, one = simd.full(_LANES, 0.0), simd.full(_LANES, 1.0)
    u0, u1, u2, u3, v0, v1, v2, v3 = one, zero, zero, zero, zero, one, zero, zero
    uu, uv, vv, earlier, second = zero, zero, zero, zero, one
    for i in range(size):
        inverse, r1, r2, r3, r4 = _row(factor, i)
        weight = simd.load(factor, (_ROW * i + 5) * _LANES, _LANES)
        area = simd.load(factor, (_ROW * i + 6) * _LANES, _LANES)
        going = simd.where_less((uu + vv) * (floor * floor / 4), weight, 1.0, 0.0)
        ratio = area * area / (weight * simd.where_less(weight, usual**2, weight, usual**2))
        second = simd.where_less(ratio, going * second, ratio, second)

        u, v = u0 * (going * inverse), v0 * (going * inverse)
        u0, u1, u2, u3 = u1 - r1 * u, u2 - r2 * u, u3 - r3 * u, zero - r4 * u
        v0, v1, v2, v3 = v1 - r1 * v, v2 - r2 * v, v3 - r3 * v, zero - r4 * v
        simd.store(image, 2 * i * _LANES, simd.join(u, v))
        uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
        if i + 2 * _RATE_STEPS < size:
            earlier = uu + vv
    of_u, of_v = simd.where_less(vv, uu, uu, uv), simd.where_less(vv, uu, uv, vv)
    for at in range(0, image.size, 2 * _LANES):
        u, v = simd.load(image, at, _LANES), simd.load(image, at + _LANES, _LANES)
        simd.store(image, at, of_u * u + of_v * v)
    simd.store(measures, SECOND * width + start, simd.sqrt(second))
    simd.store(measures, RATE * width + start, earlier / (uu + vv))


@inner()
def _backward(factor: Floats, image: Floats, measures: Floats, start: int, vectors: Floats) -> None:
    """R y = z, with y scaled to length 1."""
    size, width = vectors.shape
    y1 = y2 = y3 = y4 = residual = squares = simd.full(_LANES, 0.0)
    for i in range(size - 1, -1, -1):
        inverse, r1, r2, r3, r4 = _row(factor, i)
        z = simd.load(image, 2 * i * _LANES, _LANES)
        y1, y2, y3, y4 = (z - r4 * y4 - r3 * y3 - r2 * y2 - r1 * y1) * inverse, y1, y2, y3
        simd.store(vectors, i * width + start, y1)
        residual, squares = residual + z * z, squares + y1 * y1
    scale = 1.0 / simd.sqrt(squares)
    for i in range(start, size * width, width):
        simd.store(vectors, i, scale * simd.load(vectors, i, _LANES))
    simd.store(measures, RESIDUAL * width + start, simd.sqrt(residual) * scale)


@inner(forceinline=True)
def _row(factor: Floats, i: int) -> tuple[Any, Any, Any, Any, Any]:
    at = _ROW * i * _LANES
    return (
        simd.load(factor, at, _LANES),
        simd.load(factor, at + _LANES, _LANES),
        simd.load(factor, at + 2 * _LANES, _LANES),
        simd.load(factor, at + 3 * _LANES, _LANES),
        simd.load(factor, at + 4 * _LANES, _LANES),
    )


@inner(allocates=True)
def least_residual_vectors(
    band: Floats, values: Floats, n: int, floor: float
) -> tuple[Floats, Floats]:
    """For each value, a unit column y that nearly minimises |(T - value) y|; and its measures.

    T has two rows more than columns, so the minimum is the residual in the graph's own space and,
    unlike a Ritz vector's, no echo spoils it.
    """
    size, width = band.shape[1], -(-values.size // _LANES) * _LANES
    vectors, measures = np.empty((size, width)), np.empty((COLUMN + 1, width))
    factor, image = np.empty(_ROW * size * _LANES), np.empty((size, 2 * _LANES))
    usual = 1 / math.sqrt(n)
    for lane in range(width):
        measures[VALUE, lane], measures[COLUMN, lane] = values[min(lane, values.size - 1)], lane
    for start in range(0, width, _LANES):
        _factorise(band, usual, measures, start, factor)
        _forward(factor, usual, floor, measures, start, image)
        _backward(factor, image, measures, start, vectors)
    for lane in range(width):
        measures[RATE, lane] **= 0.5 / _RATE_STEPS
    return vectors, measures


@inner()
def drop_echoes(measures: Floats, size: int, floor: float) -> int:
    """Move the true eigenvalues' columns, of the first ``size``, to the front; say how many.

    ``floor`` is the residual that rounding may leave.
    """
    kept = 0
    for i in range(size):
        residual = measures[RESIDUAL, i]
        if residual > _NEAR / 2 and measures[WEIGHT, i] == 0:
            continue
        if kept:
            gap = measures[VALUE, kept - 1] - measures[VALUE, i]
            other = measures[RESIDUAL, kept - 1]
            # An echo borrows weight only from close by. With more, it is a true neighbour.
            borrowed = measures[WEIGHT, i if other <= residual else kept - 1] * gap <= 10 * floor
            if borrowed and gap <= min(2 * (residual + other) + floor, _NEAR):
                if other <= residual:
                    continue
                kept -= 1
        for row in range(len(measures)):
            measures[row, kept] = measures[row, i]
        kept += 1
    return kept


@inner()
def estimate_errors(measures: Floats, size: int, floor: float, coupling: float) -> None:
    """Fill in the errors of all but the last, which has no neighbour below it.

    An error is the residual over the distance to the eigenvalues that make it up. Converged
    neighbours take little part, and the rate tells how far off the rest begin, in a spectrum
    that reaches twice ``coupling`` from its middle.
    """
    for i in range(size - 1):
        nearest, leak = math.inf, 1.0
        for neighbour in range(max(i - 1, 0), i + 2):
            if neighbour != i:
                gap = abs(measures[VALUE, i] - measures[VALUE, neighbour])
                nearest, leak = min(nearest, gap), leak + measures[RESIDUAL, neighbour] / gap**2
        rate = measures[RATE, i]
        reach = coupling * min((1 - rate) ** 2 / rate, 2.0) if rate > 0 else 0.0
        measures[ERROR, i] = measures[RESIDUAL, i] / max(nearest, reach / leak)
        measures[ERROR, i] += floor / 100 / nearest
