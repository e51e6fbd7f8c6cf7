"""All eigenpairs of a small tridiagonal matrix, by plane rotations: the implicit QL algorithm."""

import math

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import simd

#: The unit of rounding.
EPSILON = 2.0**-53
#: Couplings below this share of the norm are dropped, before their squares can underflow.
_NOTHING = 1e-120
_MOST_SWEEPS = 60


@inner(forceinline=True)
def negligible(coupling: float, before: float, after: float) -> bool:
    """Judged by its neighbours on the diagonal, so that a block of tiny entries stays whole."""
    return coupling * coupling <= EPSILON**2 * abs(before * after) + _NOTHING**2


@inner(forceinline=True)
def rotate(rows: Floats, one: int, other: int, cos: float, sin: float, low: int, high: int) -> None:
    """Turn two rows that are zero outside the columns from ``low`` to ``high``."""
    size = rows.shape[1]
    for col in range(low & ~7, high, 8):
        x, y = simd.load(rows, one * size + col, 8), simd.load(rows, other * size + col, 8)
        simd.store(rows, one * size + col, cos * x - sin * y)
        simd.store(rows, other * size + col, sin * x + cos * y)


@inner()
def diagonalise(diagonal: Floats, off: Floats, rows: Floats, low: int, high: int) -> bool:
    """Turn the block from ``low`` to ``high`` into its eigenvalues, and its rows along with it.

    The norm must be about 1 at most. False means that it did not converge.
    """
    start = low
    while start < high:
        end = start
        while end + 1 < high and not negligible(off[end], diagonal[end], diagonal[end + 1]):
            end += 1
        # Eigenvalues are peeled off the smaller end, which keeps the small ones accurate.
        backwards = abs(diagonal[end]) < abs(diagonal[start])
        first, last, step = (end, start, -1) if backwards else (start, end, 1)
        start, sweeps = end + 1, 0
        while first != last:
            # The coupling of i with i + step is off[i - backwards].
            far = first
            while far != last and not negligible(
                off[np.uint64(far - backwards)],
                diagonal[np.uint64(far)],
                diagonal[np.uint64(far + step)],
            ):
                far += step
            if far == first:
                first, sweeps = first + step, 0
                continue
            if (sweeps := sweeps + 1) > _MOST_SWEEPS:
                return False
            coupling = off[first - backwards]
            slope = (diagonal[first + step] - diagonal[first]) / (2 * coupling)
            towards_shift = coupling / (slope + math.copysign(math.sqrt(slope * slope + 1), slope))
            pivot = diagonal[far] - diagonal[first] + towards_shift
            cos, sin, moved = 1.0, 1.0, 0.0
            for behind in range(far, first, -step):
                i = behind - step
                coupling = off[np.uint64(i - backwards)]
                bulge, kept = sin * coupling, cos * coupling
                square = bulge * bulge + pivot * pivot
                length, cos, sin = math.sqrt(square), pivot / square, bulge / square
                cos, sin = (cos * length, sin * length) if square > 1e-290 else (1.0, 0.0)
                if behind != far:
                    off[np.uint64(behind - backwards)] = length
                rest = diagonal[np.uint64(behind)] - moved
                mixed = (diagonal[np.uint64(i)] - rest) * sin + 2 * kept * cos
                moved, pivot = sin * mixed, cos * mixed - kept
                diagonal[np.uint64(behind)] = rest + moved
                rotate(rows, i, behind, cos, sin, low, high)
            diagonal[first] -= moved
            off[first - backwards] = pivot
            if far != last:
                off[far - backwards] = 0.0
    return True
