"""A matrix of small counts times two vectors, in whole numbers.

The vectors are rounded to 48 bits, and each of their three digits is multiplied exactly. With AVX2
that takes as long as two planes of bits do, whatever the counts.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import halfwords, integers, simd

#: By band of rows, pair of columns and row: a byte, or a signed halfword, for each of the columns.
Counts = NDArray[np.unsignedinteger]

#: Counts have at most this many bits, and rows at most this many, so that no sum overflows.
BITS, MOST_NODES = 4, 4096
#: A product takes as long as so many planes.
COST = 2.15
BAND = 16


def shapes(n: int) -> tuple[tuple[int, int, int], int]:
    """The shape of the counts, and the room for the digits, in doubles."""
    pairs = -(-n // 2)
    return (-(-n // BAND), pairs, BAND), 4 * pairs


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
    (bands, pairs, _), digits = counts.shape, work.view(np.int32)
    largest = _largest(x)
    scale = simd.join(halfwords.LARGEST / largest, halfwords.LARGEST / largest)
    for pair in range(pairs):
        integers.store(digits, 8 * pair, halfwords.digits(scale * simd.load(x, 4 * pair, 4)))
    units = simd.four_times(largest / halfwords.LARGEST)
    simd.store(y, y.size - 32, simd.full(32, 0.0))
    for band in range(bands):
        a = b = c = d = e = f = g = h = i = j = k = m = integers.full(8, 0)
        for pair in range(pairs):
            at = BAND * (band * pairs + pair)
            upper, lower = halfwords.load_pairs(counts, at), halfwords.load_pairs(counts, at + 8)
            a, g = _add(a, g, upper, lower, digits[np.uint64(8 * pair)])
            b, h = _add(b, h, upper, lower, digits[np.uint64(8 * pair + 1)])
            c, i = _add(c, i, upper, lower, digits[np.uint64(8 * pair + 2)])
            d, j = _add(d, j, upper, lower, digits[np.uint64(8 * pair + 4)])
            e, k = _add(e, k, upper, lower, digits[np.uint64(8 * pair + 5)])
            f, m = _add(f, m, upper, lower, digits[np.uint64(8 * pair + 6)])
        _store_rows(y, 32 * band, _number(a, b, c), _number(d, e, f), units)
        _store_rows(y, 32 * band + 16, _number(g, h, i), _number(j, k, m), units)


@inner(forceinline=True)
def _add(above: Any, below: Any, upper: Any, lower: Any, pair: np.int32) -> tuple[Any, Any]:
    return halfwords.add_products(above, upper, pair), halfwords.add_products(below, lower, pair)


@inner(forceinline=True)
def _largest(x: Floats) -> Any:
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
def _number(low: Any, middle: Any, high: Any) -> Any:
    return (
        integers.double(low) + 2.0**16 * integers.double(middle) + 2.0**32 * integers.double(high)
    )


@inner(forceinline=True)
def _store_rows(y: Floats, at: int, first: Any, second: Any, units: Any) -> None:
    simd.store(y, at, simd.join(units, units) * simd.interleaved(simd.join(first, second)))
