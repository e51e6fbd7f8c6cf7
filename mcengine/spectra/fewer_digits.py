"""The product of ``digits`` with one or two digits, for Lanczos steps near the spectrum's top.

Plain rounding would cost the leading eigenvectors too much, since their eigenvalues lie close
together. Two things prevent that. Only B - shift multiplies the rounded vectors, and it is nearly 0
on those eigenvectors. And what one step rounds off is added to the next, which has almost the same
share in them, so that the errors mostly cancel.
"""

import math
from typing import Any

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import halfwords, integers, simd
from mcengine.spectra import digits
from mcengine.spectra.digits import BASE, LONGEST, Counts, add, in_units, of_two, rows_of

#: A step's row of roundings gives the number of digits and the shift.
LENGTH, SHIFT = range(2)
#: The rows of the room for work.
_DIGITS, ROUNDED, _CARRIED = range(3)


@inner(forceinline=True)
def blur(roundings: Floats, n: int) -> float:
    """About how far apart two digits leave the echoes of one eigenvalue, relative to the norm."""
    return BASE**-2 / math.sqrt(n) if roundings[-1, LENGTH] < LONGEST else 0.0


@inner()
def multiply(
    counts: Counts, roundings: Floats, step: int, work: Floats, factor: Floats, x: Floats, y: Floats
) -> Any:
    """y = A z + shift (x - z), where z is x rounded. Return factor'z, and leave z in ``work``."""
    numbers, rounded, carried = work[_DIGITS].view(np.int32), work[ROUNDED], work[_CARRIED]
    if not step or roundings[step - 1, LENGTH] == LONGEST:
        for i in range(carried.size):
            carried[i] = 0.0
    length, shift = int(roundings[step, LENGTH]), roundings[step, SHIFT]
    units = (digits.largest(x) + digits.largest(carried)) / digits.capacity(length)
    unit, loadings = simd.four_times(units), simd.full(8, 0.0)
    scale = 1.0 / unit
    for i in range(0, x.size, 8):
        given = simd.load(x, i, 8)
        due = given + simd.load(carried, i, 8)
        whole = simd.floor(scale * due + 0.5)
        integers.store(numbers, 2 * i, halfwords.digits(simd.front(whole)))
        integers.store(numbers, 2 * i + 8, halfwords.digits(simd.back(whole)))
        taken = unit * whole
        simd.store(rounded, i, taken)
        simd.store(carried, i, due - taken)
        simd.store(y, i, shift * (given - taken))
        loadings += taken * simd.twice(simd.load(factor, i >> 1, 4))
    if length == 2:
        _add_by_two(counts, numbers, units, y)
    else:
        _add_by_one(counts, numbers, units, y)
    return simd.pair_sums(loadings)


@inner()
def _add_by_two(counts: Counts, numbers: Any, units: Any, y: Floats) -> None:
    bands, pairs, _ = counts.shape
    for band in range(bands):
        a = b = c = d = e = f = g = h = integers.full(8, 0)
        for pair in range(pairs):
            rows = rows_of(counts, band * pairs + pair)
            a, e = add(a, e, rows, numbers[np.uint64(8 * pair)])
            b, f = add(b, f, rows, numbers[np.uint64(8 * pair + 1)])
            c, g = add(c, g, rows, numbers[np.uint64(8 * pair + 4)])
            d, h = add(d, h, rows, numbers[np.uint64(8 * pair + 5)])
        _add_rows(y, 32 * band, in_units(of_two(a, b), of_two(c, d), units))
        _add_rows(y, 32 * band + 16, in_units(of_two(e, f), of_two(g, h), units))


@inner()
def _add_by_one(counts: Counts, numbers: Any, units: Any, y: Floats) -> None:
    bands, pairs, _ = counts.shape
    for band in range(bands):
        a = b = c = d = integers.full(8, 0)
        for pair in range(pairs):
            rows = rows_of(counts, band * pairs + pair)
            a, c = add(a, c, rows, numbers[np.uint64(8 * pair)])
            b, d = add(b, d, rows, numbers[np.uint64(8 * pair + 4)])
        _add_rows(y, 32 * band, in_units(integers.double(a), integers.double(b), units))
        _add_rows(y, 32 * band + 16, in_units(integers.double(c), integers.double(d), units))


@inner(forceinline=True)
def _add_rows(y: Floats, at: int, rows: Any) -> None:
    simd.store(y, at, simd.load(y, at, 16) + rows)
