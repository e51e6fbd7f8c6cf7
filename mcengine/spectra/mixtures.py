"""The product of a merge's eigenvectors, as ``secular`` lays them out, with those of its halves.

``places[1]`` lists the rows that are mixed, and ``places[2]`` is worked in.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import processor, simd
from mcengine._hardware.scalars import greater, lesser
from mcengine.spectra import secular
from mcengine.spectra.householder import four
from mcengine.spectra.secular import LANES, SCALES

Places = NDArray[np.int64]

#: How many columns are multiplied at once: four rows of them take half the registers.
STRIP = 32 if processor.REGISTER_DOUBLES == 8 else 8
#: The same in single precision.
WIDE_STRIP = 32 if processor.REGISTER_DOUBLES == 8 else 16
#: Single precision drops entries below this, long before their products are subnormal.
_SLIGHT = 1e-10


@inner()
def combine(
    rows: Floats,
    mixing: Floats,
    work: Floats,
    places: Places,
    size: int,
    first: int,
    low: int,
    high: int,
) -> None:
    """Replace the listed rows, from the ``first`` on, by their mixtures."""
    width, strip = rows.shape[1], secular.TABLE_ROWS * work.shape[1]
    for col in range(low & -STRIP, high, STRIP):
        # Most rows are zero in the other half, and many die away within their own.
        used = 0
        for k in range(size):
            entries = simd.load(rows, places[1, np.uint64(k)] * width + col, STRIP)
            simd.store(work, strip + used * STRIP, entries)
            places[2, np.uint64(used)] = k * LANES
            used += simd.total(simd.absolute(entries)) > 1e-18
        for root in range(first & ~3, size, 4):
            start = (root & -LANES) * size + (root & LANES - 1)
            a = b = c = d = simd.full(STRIP, 0.0)
            for k in range(used):
                entries = simd.load(work, strip + k * STRIP, STRIP)
                by = four(mixing, start + places[2, np.uint64(k)])
                a, b = a + by[0] * entries, b + by[1] * entries
                c, d = c + by[2] * entries, d + by[3] * entries
            for k in range(root, lesser(root + 4, size)):
                row, scale = places[1, np.uint64(k)], work[SCALES, np.uint64(k)]
                simd.store(rows, row * width + col, scale * a)
                a, b, c = b, c, d


@inner(forceinline=True)
def _rounded(entries: Any) -> Any:
    return simd.single(simd.where_less(simd.absolute(entries), _SLIGHT, 0.0, entries))


@inner()
def combine_roughly(
    rows: Floats,
    mixing: Floats,
    work: Floats,
    places: Places,
    size: int,
    first: int,
    low: int,
    high: int,
    singles: NDArray[np.float32],
) -> None:
    """As ``combine``, but all except the last two rows in single precision.

    Only a last merge may do so, since a later one would magnify the errors.
    """
    width, strip = rows.shape[1], (size + LANES) * size
    for start in range(first & -LANES, size, LANES):
        scales = simd.load(work, SCALES * work.shape[1] + start, LANES)
        for at in range(start * size, (start + LANES) * size, LANES):
            simd.store(singles, at, _rounded(scales * simd.load(mixing, at, LANES)))
    top, second = size - 1, greater(size - 2, 0)
    of_top = mixing[(top & -LANES) * size + (top & LANES - 1) :]
    of_second = mixing[(second & -LANES) * size + (second & LANES - 1) :]
    for col in range(low & -WIDE_STRIP, high, WIDE_STRIP):
        used = 0
        top_row = second_row = simd.full(WIDE_STRIP, 0.0)
        for k in range(size):
            entries = simd.load(rows, places[1, np.uint64(k)] * width + col, WIDE_STRIP)
            top_row += of_top[np.uint64(k * LANES)] * entries
            second_row += of_second[np.uint64(k * LANES)] * entries
            rounded = _rounded(entries)
            simd.store(singles, strip + used * WIDE_STRIP, rounded)
            places[2, np.uint64(used)] = k * LANES
            used += simd.total(simd.absolute(rounded)) > 0
        for root in range(first & ~3, second, 4):
            start = (root & -LANES) * size + (root & LANES - 1)
            a = b = c = d = simd.single(simd.full(WIDE_STRIP, 0.0))
            for k in range(used):
                rounded = simd.load(singles, strip + k * WIDE_STRIP, WIDE_STRIP)
                by = four(singles, start + places[2, np.uint64(k)])
                a, b = a + by[0] * rounded, b + by[1] * rounded
                c, d = c + by[2] * rounded, d + by[3] * rounded
            for k in range(root, lesser(root + 4, second)):
                simd.store(rows, places[1, np.uint64(k)] * width + col, simd.double(a))
                a, b, c = b, c, d
        simd.store(rows, places[1, second] * width + col, work[SCALES, second] * second_row)
        simd.store(rows, places[1, top] * width + col, work[SCALES, top] * top_row)
