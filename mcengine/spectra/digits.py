"""A matrix of small counts times two vectors, in whole numbers.

The vectors are rounded to 48 bits, and each of their three digits is multiplied exactly. With AVX2
that takes as long as two planes of bits do, whatever the counts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import halfwords, integers, simd
from mcengine.spectra.tiles import padded_size

#: By band of rows, pair of columns and row: a byte, or a signed halfword, for each of the columns.
Counts = NDArray[np.unsignedinteger]

#: Counts have at most this many bits, and rows at most this many, so that no sum overflows.
BITS, MOST_NODES = 4, 4096
#: A product takes as long as so many planes.
COST = 2.15
BAND = 16
#: The digits of a precise product, and their base.
LONGEST, BASE = 3, 2.0**16


def shapes(n: int) -> tuple[tuple[int, int, int], tuple[int, int]]:
    """The shapes of the counts and of the room for work, whose first row is for the digits."""
    return (-(-n // BAND), -(-n // 2), BAND), (3, 2 * padded_size(n))


@inner()
def encode(matrix: NDArray[np.integer], counts: Counts) -> None:
    """``matrix`` is padded with zeros. By symmetry, two of its rows are a pair of columns."""
    # Four bands are a cache line of each row. More at a time would crowd a few sets of the cache.
    for left in range(0, len(counts), 4):
        for pair in range(counts.shape[1]):
            first, second = matrix[2 * pair], matrix[2 * pair + 1]
            for band in range(left, min(left + 4, len(counts))):
                halfwords.store_pairs(counts[band, pair], first, second, BAND * band)


@inner()
def multiply(counts: Counts, work: Floats, x: Floats, y: Floats) -> None:
    """y = A x for two interleaved vectors, whose last entries are zeros."""
    (bands, pairs, _), digits = counts.shape, work[0].view(np.int32)
    units = largest(x) / capacity(LONGEST)
    scale = 1.0 / simd.join(units, units)
    for pair in range(pairs):
        integers.store(digits, 8 * pair, halfwords.digits(scale * simd.load(x, 4 * pair, 4)))
    simd.store(y, y.size - 32, simd.full(32, 0.0))
    for band in range(bands):
        a = b = c = d = e = f = g = h = i = j = k = m = integers.full(8, 0)
        for pair in range(pairs):
            rows = rows_of(counts, band * pairs + pair)
            a, g = add(a, g, rows, digits[np.uint64(8 * pair)])
            b, h = add(b, h, rows, digits[np.uint64(8 * pair + 1)])
            c, i = add(c, i, rows, digits[np.uint64(8 * pair + 2)])
            d, j = add(d, j, rows, digits[np.uint64(8 * pair + 4)])
            e, k = add(e, k, rows, digits[np.uint64(8 * pair + 5)])
            f, m = add(f, m, rows, digits[np.uint64(8 * pair + 6)])
        simd.store(y, 32 * band, in_units(_of_three(a, b, c), _of_three(d, e, f), units))
        simd.store(y, 32 * band + 16, in_units(_of_three(g, h, i), _of_three(j, k, m), units))


@inner(forceinline=True)
def capacity(length: int) -> float:
    """The most that so many signed digits hold, with a margin."""
    return 0.999 * (1 << 16 * length - 1)


@inner(forceinline=True)
def rows_of(counts: Counts, at: int) -> tuple[Any, Any]:
    """The upper and the lower half of a band, in one pair of columns."""
    return halfwords.load_pairs(counts, BAND * at), halfwords.load_pairs(counts, BAND * at + 8)


@inner(forceinline=True)
def add(above: Any, below: Any, rows: tuple[Any, Any], pair: np.int32) -> tuple[Any, Any]:
    upper, lower = rows
    return halfwords.add_products(above, upper, pair), halfwords.add_products(below, lower, pair)


@inner(forceinline=True)
def largest(x: Floats) -> Any:
    """The largest size of an entry in each of the two vectors, and never 0."""
    most = simd.full(16, 1e-280)
    for i in range(0, x.size, 16):
        sizes = simd.absolute(simd.load(x, i, 16))
        most = _larger(most, sizes)
    eight = _larger(simd.front(most), simd.back(most))
    four = _larger(simd.front(eight), simd.back(eight))
    return _larger(simd.front(four), simd.back(four))


@inner(forceinline=True)
def _larger(one: Any, other: Any) -> Any:
    return simd.where_less(one, other, other, one)


@inner(forceinline=True)
def of_two(low: Any, high: Any) -> Any:
    return integers.double(low) + BASE * integers.double(high)


@inner(forceinline=True)
def _of_three(low: Any, middle: Any, high: Any) -> Any:
    return of_two(low, middle) + BASE * BASE * integers.double(high)


@inner(forceinline=True)
def in_units(first: Any, second: Any, units: Any) -> Any:
    """Eight rows of the two vectors, interleaved."""
    return simd.four_times(simd.join(units, units)) * simd.interleaved(simd.join(first, second))
