"""A parabola of the residual, multiplied out with AVX2, for small counts with one mean.

With a whole number c near the mean, C = A - c has small entries, and B = C - (mean - c). So
B (B - root) is C (C - root), which fits in 16 bits, plus a term of rank two.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import halfwords, integers
from mcengine.spectra import digits, planes
from mcengine.spectra.digits import BAND, Counts
from mcengine.spectra.survey import Bytes, survey

Halves = NDArray[np.int16]

_LARGEST_COUNT = 2**digits.BITS - 1


@kernel()
def multiply_out(
    rows: Nodes,
    cols: Nodes,
    weights: Floats,
    given_factors: Floats,
    given_strengths: Floats,
    pairs: Bytes,
    counts: Counts,
    matrix: Halves,
    square: Counts,
    factors: Floats,
    strengths: Floats,
) -> tuple[float, int]:
    """Fill in ``counts`` with A, and ``square`` and two terms with the parabola.

    Returns the mean and the root, which is 0 if something does not fit.
    """
    n, small = given_factors.shape[1], np.empty(weights.size + 63 & ~63, np.uint8)
    mean = 0.0
    for k in range(given_strengths.size):
        mean += given_strengths[k] * given_factors[k, 0] * given_factors[k, 0]
    if not 0 < mean < _LARGEST_COUNT or survey(weights, small)[0][digits.BITS - 1]:
        return mean, 0
    planes.scatter(rows, cols, small, pairs)
    planes.mirror(pairs)
    digits.encode(pairs, counts)
    # For Poisson counts the spectrum ends near -+ 2 sqrt(n mean). The root tilts the parabola
    # by more than those ends vary, so that the lower one stays behind.
    root = -max(int(2.5 * math.sqrt(n * mean) / n ** (1 / 3) + 0.5), 1)
    whole = int(mean + 0.5)
    rest = mean - whole
    # Taking this off every entry leaves the square small on average.
    level = math.floor(rest * (rest * n - root) + 0.5)

    degrees, starts = _degrees(counts), np.empty(len(matrix), np.int16)
    for node in range(n):
        # No entry of C C exceeds the longest row's squared length, and a * a <= 15 * a.
        longest = (_LARGEST_COUNT - 2 * whole) * degrees[node] + whole * whole * n
        if longest - root * _LARGEST_COUNT + abs(level) >= 2**15:
            return mean, 0
        starts[node] = -whole * (degrees[node] - whole * n - root) - level
    _square(counts, n, whole, root, starts, matrix)
    for row in range(n):
        sizes = np.int32(0)
        for col in range(matrix.shape[1]):
            sizes = np.int32(sizes + abs(np.int32(matrix[row, col])))
        if sizes >= 2**16:  # A product with a digit could overflow.
            return mean, 0
    digits.encode(matrix, square)

    # What is left is h 1' + 1 h', which is half the difference of two squares.
    squares = 0.0
    for node in range(n):
        h = (level + rest * (rest * n + root)) / 2 - rest * (degrees[node] - whole * n)
        factors[0, node], squares = h, squares + h * h
    scale = (squares / n) ** 0.25 if squares else 1.0
    for node in range(n):
        h = factors[0, node] / scale
        factors[0, node], factors[1, node] = scale + h, scale - h
    strengths[0], strengths[1] = (-0.5, 0.5) if squares else (0.0, 0.0)
    return mean, root


@inner(allocates=True)
def _degrees(counts: Counts) -> Halves:
    degrees = np.empty(BAND * len(counts), np.int16)
    for band in range(len(counts)):
        sums = integers.full(8, 0)
        for pair in range(counts.shape[1]):
            rows = halfwords.load(counts, BAND * (band * counts.shape[1] + pair))
            sums = halfwords.add_byte_products(sums, rows, 0x0101_0101)
        halfwords.store(degrees, BAND * band, sums)
    return degrees


@inner(allocates=True)
def _square(counts: Counts, n: int, whole: int, root: int, starts: Halves, matrix: Halves) -> None:
    """A (A - whole - root I), plus each column's start, modulo 65,536. That must be symmetric."""
    (bands, pairs, _), stride, entries = counts.shape, matrix.shape[1], matrix.reshape(-1)
    flat, columns = counts.reshape(-1), np.empty(BAND * pairs, np.uint32)
    for i in range(entries.size):
        entries[i] = 0
    for band in range(bands):
        # Each pair of bytes stands twice, since a load can spread 32 bits but not 16.
        for i in range(np.uint64(columns.size)):
            raised = np.uint32(flat[np.uint64(band * columns.size) + i] + 0x0101 * (128 - whole))
            columns[i] = (raised ^ 0x8080) * 0x1_0001
        for node in range(BAND * band, min(BAND * (band + 1), n)):
            at = BAND * (node >> 1) + node % BAND
            columns[at] = _added_to_byte(columns[at], node & 1, -root)
        for first in range(BAND * band, min(BAND * (band + 1), n), 4):
            for top in range(band, bands, 2):
                _tile(counts, top, columns, first, starts, matrix)
    for row in range(len(matrix)):
        for col in range(n if row < n else 0, stride):
            matrix[row, col] = 0
    planes.mirror(matrix)


@inner(forceinline=True)
def _added_to_byte(twice: int, byte: int, amount: int) -> int:
    mask = 0xFF << 8 * byte
    return (twice & (0xFFFF ^ mask) | (twice + (amount << 8 * byte)) & mask) * 0x1_0001


@inner(forceinline=True)
def _tile(
    counts: Counts, top: int, columns: NDArray[np.uint32], first: int, starts: Halves, to: Halves
) -> None:
    """Two bands of four columns, which are stored as rows."""
    a = b = halfwords.full(starts[first])
    c = d = halfwords.full(starts[first + 1])
    e = f = halfwords.full(starts[first + 2])
    g = h = halfwords.full(starts[first + 3])
    above, below = top * columns.size, min(top + 1, len(counts) - 1) * columns.size
    for at in range(0, columns.size, BAND):
        upper, lower = halfwords.load(counts, above + at), halfwords.load(counts, below + at)
        i = at + (first & BAND - 1)
        a, b = _add(a, b, upper, lower, columns[np.uint64(i)])
        c, d = _add(c, d, upper, lower, columns[np.uint64(i + 1)])
        e, f = _add(e, f, upper, lower, columns[np.uint64(i + 2)])
        g, h = _add(g, h, upper, lower, columns[np.uint64(i + 3)])
    for i, sums in enumerate((a, b, c, d, e, f, g, h)):
        halfwords.store(to, (first + (i >> 1)) * to.shape[1] + BAND * (top + (i & 1)), sums)


@inner(forceinline=True)
def _add(above: Any, below: Any, upper: Any, lower: Any, pair: np.uint32) -> tuple[Any, Any]:
    above = halfwords.add_byte_products(above, upper, pair)
    return above, halfwords.add_byte_products(below, lower, pair)
