"""The eigenpairs of a diagonal matrix plus zz', many at a time.

The eigenvalues are the roots of 1 + sum(z² / (poles - x)), one above each pole. A root is held as
its offset from the nearer pole, so that its distance from every pole is accurate.
"""

import math

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import processor, simd
from mcengine.spectra.rotations import EPSILON

LANES = 2 * processor.REGISTER_DOUBLES
#: The rows of a table. The caller fills the first two, and the poles must rise strictly.
POLES, WEIGHTS, ORIGINS, OFFSETS, SCALES, _SQUARES = range(6)
TABLE_ROWS = 6
#: Convergence is cubic, so a step of this share of the offset leaves only rounding.
_LAST_STEP = 3e-6
_MOST_STEPS = 100


@inner()
def find_roots(table: Floats, size: int) -> bool:
    """Gragg's method, kept within a bracket. False means that it did not converge.

    The table needs ``LANES`` + 1 columns beyond ``size``.
    """
    room, reach = table.shape[1], 0.0
    for i in range(size):
        table[_SQUARES, i] = table[WEIGHTS, i] * table[WEIGHTS, i]
        reach += table[_SQUARES, i]
    for i in range(size, size + LANES + 1):
        table[POLES, i], table[_SQUARES, i] = table[POLES, size - 1], 0.0
    zero, tolerance = simd.full(LANES, 0.0), EPSILON * (4 + math.sqrt(size))
    for start in range(0, size, LANES):
        place = simd.lane_numbers(zero) + float(start)
        origin = simd.load(table, POLES * room + start, LANES)
        above = simd.load(table, POLES * room + start + 1, LANES)
        own = simd.load(table, _SQUARES * room + start, LANES)
        # The last root is given a pole of no weight above it, over twice as far as it can lie.
        gap = simd.where_less(place, size - 1.0, above - origin, 2.5 * reach)
        offset, near, far = 0.5 * gap, zero, 0.5 * simd.absolute(gap)
        active = simd.where_less(place, float(size), 1.0, 0.0)
        for step in range(_MOST_STEPS + 1):
            value = bound = zero + 1.0
            slope = bend = zero
            for i in range(np.uint64(size)):
                inverse = 1.0 / ((table[POLES, i] - origin) - offset)
                term = table[_SQUARES, i] * inverse
                value, bound = value + term, bound + simd.absolute(term)
                term *= inverse
                slope, bend = slope + term, bend + term * inverse
            if step == 0:
                origin = simd.where_less(value, 0.0, above, origin)
                upper = simd.load(table, _SQUARES * room + start + 1, LANES)
                own = simd.where_less(value, 0.0, upper, own)
                gap = simd.where_less(value, 0.0, zero - gap, gap)
                offset = 0.5 * gap
            distance = simd.absolute(offset)
            near = simd.where_less(value * gap, 0.0, distance, near)
            far = simd.where_less(value * gap, 0.0, far, distance)
            active = simd.where_less(simd.absolute(value), tolerance * bound, 0.0, active)

            # A constant and the two nearest poles, weighted to match two derivatives.
            beyond, inverse, share = gap - offset, 1.0 / offset, offset / gap
            weight = offset * offset * share * (slope - beyond * bend)
            weight = simd.where_less(weight, own, own, weight) if step else own
            rest = slope - weight * inverse * inverse
            rest = simd.where_less(rest, 0.0, 0.0, rest) * beyond
            constant = value + weight * inverse
            linear = gap * constant + weight - rest * offset
            root = linear - 2.0 * weight
            root = simd.sqrt(root * root + 4.0 * weight * rest * beyond)
            guess = simd.where_less(linear, 0.0, linear - root, 2.0 * weight * gap)
            guess = guess / simd.where_less(linear, 0.0, 2.0 * (constant - rest), linear + root)

            change, length = simd.absolute(guess - offset), guess * inverse * distance
            halfway = offset * (0.5 * (near + far) / distance)
            safe = simd.where_less(
                near, length, simd.where_less(length, far, guess, halfway), halfway
            )
            small = (_LAST_STEP if step else 0.0) * distance
            offset = simd.where_less(
                active, 0.5, offset, simd.where_less(change, small, guess, safe)
            )
            active = simd.where_less(change, small, 0.0, active)
            if simd.total(active) == 0:
                break
            if step == _MOST_STEPS:
                return False
        simd.store(table, ORIGINS * room + start, origin)
        simd.store(table, OFFSETS * room + start, offset)
    return True


@inner()
def find_vectors(table: Floats, size: int, first: int, vectors: Floats) -> None:
    """The eigenvectors from ``first`` on, which the table's scales bring to unit length.

    Each ``LANES`` of them lie side by side in ``vectors``. As Gu and Eisenstat showed, they are
    orthogonal if z gives way to the vector for which the computed roots are exact.
    """
    room, zero = table.shape[1], simd.full(LANES, 0.0)
    for start in range(0, size, LANES):
        poles, square = simd.load(table, POLES * room + start, LANES), zero + 1.0
        for j in range(np.uint64(size)):
            apart = table[POLES, j] - poles
            apart = simd.where_less(zero, simd.absolute(apart), apart, 1.0)
            square *= ((table[ORIGINS, j] - poles) + table[OFFSETS, j]) / apart
        weights, exact = simd.load(table, WEIGHTS * room + start, LANES), simd.sqrt(square)
        simd.store(
            table, WEIGHTS * room + start, simd.where_less(weights, 0.0, zero - exact, exact)
        )
    for start in range(first & -LANES, size, LANES):
        origin, squares = simd.load(table, ORIGINS * room + start, LANES), zero
        offset = simd.load(table, OFFSETS * room + start, LANES)
        for i in range(size):
            pole, weight = table[POLES, np.uint64(i)], table[WEIGHTS, np.uint64(i)]
            entries = weight / ((pole - origin) - offset)
            simd.store(vectors, start * size + i * LANES, entries)
            squares += entries * entries
        simd.store(table, SCALES * room + start, 1.0 / simd.sqrt(squares))
