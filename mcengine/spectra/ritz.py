"""What a block Lanczos recurrence without reorthogonalisation has found so far.

Rounding makes such a recurrence find its converged eigenvalues again and again (Paige, 1980).
A finished echo coincides with its original. One that is still on its way has next to no weight
in the start vectors (Cullum and Willoughby, 1981). Both are dropped here.
"""

import math
from typing import Any

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import masks, processor, simd
from mcengine._hardware.scalars import greater, lesser

#: The rows of a table of measures, which has a column for each value:
#: the value;
#: the residual of its vector;
#: a bound on the starts' components along its eigenspace, relative to the usual, or 0 if faint;
#: a bound on their components along a second direction there, relative to the first;
#: by what factor the residual has lately been falling at each step;
#: an estimate of the vector's error;
#: what scales the vector to length 1;
#: and the vector's column.
VALUE, RESIDUAL, WEIGHT, SECOND, RATE, ERROR, SCALE, COLUMN = range(8)
#: A start's component along an eigenvector is this small, relative to the usual, once in 1e5;
#: both starts' are once in 1e10.
_FAINT = 1e-5
#: Echoes further than this from their original are told by their weight.
_NEAR = 1e-7
_LANES = processor.REGISTER_DOUBLES
_RATE_STEPS = 3
#: A row of a factor: R[i, i] ** -2; R[i, i + 1 : i + 5] / R[i, i]; and the squares of the
#: remainder's norm and of its area.
_ROW = 7


@inner()
def _rotate_below(band: Floats, shift: Any, factor: Floats) -> None:
    """The first of each column's two rotations, which clears the lowest entry of T - value.

    Rows are kept unscaled, so that no step waits for a root: the unfinished one is q / sqrt(qq),
    and what it carries of the second start is d / sqrt(qq). Each row that is passed on begins with
    1, and is m / sqrt(mm).
    """
    size, zero = band.shape[1], simd.full(_LANES, 0.0)
    q0, q1, q2, q3 = zero + band[1, 0], band[0, 1] - shift, zero + band[1, 1], zero + band[2, 1]
    d = qq = zero + 1.0
    for i in range(size):
        # Entries past the last column reach nothing that is used, so any will do.
        j, k = np.uint64(lesser(i + 1, size - 1)), np.uint64(lesser(i + 2, size - 1))
        over_first = 1.0 / band[2, np.uint64(i)]
        l1, l2, l3, l4 = band[1, j], band[0, k] - shift, band[1, k], band[2, k]
        t = q0 * over_first
        before, qq = qq, qq + t * t
        over_qq = 1.0 / qq
        of_q, of_l = t * (over_first * over_qq), before * (over_first * over_qq)
        m = of_q * q1 + of_l * l1, of_q * q2 + of_l * l2, of_q * q3 + of_l * l3, of_l * l4
        _store_row(factor, i, of_l * over_first, m, of_q * d, d * d * over_qq)
        q0, q1, q2, q3 = q1 - t * l1, q2 - t * l2, q3 - t * l3, t * -l4
        if i & 7 == 7:
            t, qq = simd.sqrt(over_qq), zero + 1.0
            q0, q1, q2, q3, d = t * q0, t * q1, t * q2, t * q3, _shrunk(d, t)


@inner()
def _rotate_above(band: Floats, shift: Any, factor: Floats) -> None:
    """The second rotation, with the unfinished row p / sqrt(pp), completes T - value = QR.

    The rotations leave of the starts what no polynomial that is 1 at the value can remove, which
    is (a, b) and (0, d). That remainder has a small singular value for each direction that the
    eigenspace lacks.
    """
    b = zero = simd.full(_LANES, 0.0)
    p0, p1, p2, p3 = band[0, 0] - shift, zero + band[1, 0], zero + band[2, 0], zero
    a = pp = zero + 1.0
    for i in range(band.shape[1]):
        mm, m1, m2, m3, m4, passed, second = _load_row(factor, i)
        t = p0 * mm
        before, pp = pp, pp + t * p0
        over_pp = 1.0 / pp
        of_p, of_m, b, first = t * over_pp, before * over_pp, b - p0 * passed, a * a * over_pp
        r = of_p * p1 + of_m * m1, of_p * p2 + of_m * m2, of_p * p3 + of_m * m3, of_m * m4
        _store_row(factor, i, of_m * mm, r, first + second + b * b * over_pp, first * second)
        p0, p1, p2, p3 = p1 - p0 * m1, p2 - p0 * m2, p3 - p0 * m3, zero - p0 * m4
        if i & 7 == 7:
            t, pp = simd.sqrt(over_pp), zero + 1.0
            p0, p1, p2, p3, a, b = t * p0, t * p1, t * p2, t * p3, _shrunk(a, t), _shrunk(b, t)


@inner(forceinline=True)
def _shrunk(entry: Any, scale: Any) -> Any:
    """Zero once it is far below rounding, since subnormals are slow."""
    return simd.where_less(simd.absolute(entry), 1e-30, 0.0, entry * scale)


@inner()
def _forward(
    factor: Floats, usual: float, floor: float, measures: Floats, start: int, image: Floats
) -> tuple[int, Any, Any]:
    """R'z = s for both starts. Return where z ends, and the mixture that weighs most at the value.

    z ends where the residual falls below ``floor``. Beyond that, rounding would hide a second
    direction, and would bring in echoes, which are all one vector in the graph and could cancel.
    """
    size, width, faint = len(image), measures.shape[1], (_FAINT * usual) * (_FAINT * usual)
    zero, one, end = simd.full(_LANES, 0.0), simd.full(_LANES, 1.0), size
    u0, u1, u2, u3, v0, v1, v2, v3 = one, zero, zero, zero, zero, one, zero, zero
    uu, uv, vv, earlier, second = zero, zero, zero, zero, one
    for i in range(size):
        inverse, r1, r2, r3, r4, weight, area = _load_row(factor, i)
        # Once it is faint, the remainder is rounding.
        least = (uu + vv) * (floor * floor / 4) + faint
        if not masks.less(least, weight):
            end = i
            break
        ratio = area / (weight * simd.where_less(weight, usual * usual, weight, usual * usual))
        ratio = simd.where_less(least, weight, ratio, second)
        second = simd.where_less(ratio, second, ratio, second)

        u, v = simd.where_less(least, weight, u0, 0.0), simd.where_less(least, weight, v0, 0.0)
        u0, u1, u2, u3 = u1 - r1 * u, u2 - r2 * u, u3 - r3 * u, zero - r4 * u
        v0, v1, v2, v3 = v1 - r1 * v, v2 - r2 * v, v3 - r3 * v, zero - r4 * v
        over_u, over_v = u * inverse, v * inverse
        simd.store(image, 2 * i * _LANES, simd.join(over_u, over_v))
        uu, uv, vv = uu + u * over_u, uv + u * over_v, vv + v * over_v
        if i + 2 * _RATE_STEPS < size:
            earlier = uu + vv
    of_u, of_v = simd.where_less(vv, uu, uu, uv), simd.where_less(vv, uu, uv, vv)
    weight = _load_row(factor, size - 1)[5]
    weight = simd.where_less(weight, faint, 0.0, simd.sqrt(weight) / usual)
    squares = of_u * of_u * uu + 2.0 * of_u * of_v * uv + of_v * of_v * vv
    simd.store(measures, WEIGHT * width + start, weight)
    simd.store(measures, RESIDUAL * width + start, simd.sqrt(squares))
    simd.store(measures, SECOND * width + start, simd.sqrt(second))
    simd.store(measures, RATE * width + start, earlier / (uu + vv))
    return end, of_u, of_v


@inner()
def _backward(
    factor: Floats, image: Floats, end: int, of_u: Any, of_v: Any, vectors: Floats, start: int
) -> Any:
    """R y = z. Return what would scale y to length 1."""
    size, width = vectors.shape
    y1 = y2 = y3 = y4 = squares = simd.full(_LANES, 0.0)
    for i in range(size - 1, -1, -1):
        if i < end:
            _, r1, r2, r3, r4, _, _ = _load_row(factor, i)
            u, v = (
                simd.load(image, 2 * i * _LANES, _LANES),
                simd.load(image, (2 * i + 1) * _LANES, _LANES),
            )
            y1, y2, y3, y4 = of_u * u + of_v * v - r4 * y4 - r3 * y3 - r2 * y2 - r1 * y1, y1, y2, y3
            squares += y1 * y1
        simd.store(vectors, i * width + start, y1)
    return 1.0 / simd.sqrt(squares)


@inner(forceinline=True)
def _store_row(factor: Floats, i: int, scale: Any, row: Any, one: Any, other: Any) -> None:
    at = _ROW * i * _LANES
    simd.store(factor, at, simd.join(scale, row[0]))
    simd.store(factor, at + 2 * _LANES, simd.join(row[1], row[2]))
    simd.store(factor, at + 4 * _LANES, simd.join(row[3], one))
    simd.store(factor, at + 6 * _LANES, other)


@inner(forceinline=True)
def _load_row(factor: Floats, i: int) -> tuple[Any, ...]:
    at = _ROW * i * _LANES
    return (
        simd.load(factor, at, _LANES),
        simd.load(factor, at + _LANES, _LANES),
        simd.load(factor, at + 2 * _LANES, _LANES),
        simd.load(factor, at + 3 * _LANES, _LANES),
        simd.load(factor, at + 4 * _LANES, _LANES),
        simd.load(factor, at + 5 * _LANES, _LANES),
        simd.load(factor, at + 6 * _LANES, _LANES),
    )


@inner(allocates=True)
def least_residual_vectors(
    band: Floats, values: Floats, n: int, floor: float
) -> tuple[Floats, Floats]:
    """For each value, a column y that nearly minimises |(T - value) y| / |y|; and its measures.

    T has two rows more than columns, so the minimum is the residual in the graph's own space and,
    unlike a Ritz vector's, no echo spoils it.
    """
    size, width = band.shape[1], -(-values.size // _LANES) * _LANES
    vectors, measures = np.empty((size, width)), np.empty((COLUMN + 1, width))
    factor, image = np.empty(_ROW * size * _LANES), np.empty((size, 2 * _LANES))
    usual = 1 / math.sqrt(n)
    for lane in range(width):
        measures[VALUE, lane], measures[COLUMN, lane] = values[lesser(lane, values.size - 1)], lane
    for start in range(0, width, _LANES):
        shift = simd.load(measures, VALUE * width + start, _LANES)
        _rotate_below(band, shift, factor)
        _rotate_above(band, shift, factor)
        end, of_u, of_v = _forward(factor, usual, floor, measures, start, image)
        scale = _backward(factor, image, end, of_u, of_v, vectors, start)
        simd.store(measures, SCALE * width + start, scale)
    for lane in range(width):
        measures[RESIDUAL, lane] *= measures[SCALE, lane]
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
            if borrowed and gap <= lesser(2 * (residual + other) + floor, _NEAR):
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
        for neighbour in range(greater(i - 1, 0), i + 2):
            if neighbour != i:
                gap = abs(measures[VALUE, i] - measures[VALUE, neighbour])
                nearest, leak = lesser(nearest, gap), leak + measures[RESIDUAL, neighbour] / gap**2
        rate = measures[RATE, i]
        reach = coupling * lesser((1 - rate) ** 2 / rate, 2.0) if rate > 0 else 0.0
        measures[ERROR, i] = measures[RESIDUAL, i] / greater(nearest, reach / leak)
        measures[ERROR, i] += floor / 100 / nearest
