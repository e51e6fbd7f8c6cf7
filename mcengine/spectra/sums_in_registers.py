"""Planes of bits times two vectors, with AVX-512.

Four bits of a row name one of the 16 sums of four nodes' entries. Two registers hold those sums,
and one instruction picks from them for eight rows.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import lookups, simd

#: By band of rows, plane (highest first), 64 columns and row: a bit for each of the columns.
Codes = NDArray[np.uint64]

#: A pair that is kept beside the planes takes as long as this many entries of one plane.
EXTRA_COST = 110
_BAND = 32
#: For each of three nodes, 1 in those of their eight sums that it is part of.
_MEMBERS = (np.arange(8) >> np.arange(3)[:, None] & 1).astype(np.float64).ravel()


def shapes(n: int, planes: int) -> tuple[tuple[int, int, int, int], int]:
    """The shape of the codes, and the size of the table of sums."""
    words = -(-n // 64)
    return (-(-n // _BAND), planes, words, _BAND), 512 * words


@inner()
def encode(matrix: NDArray[np.uint8], codes: Codes) -> None:
    """``matrix`` ends with a row of zeros, and its rows are whole numbers of 64 bytes."""
    n, stride = len(matrix) - 1, matrix.shape[1]
    bands, planes, words, _ = codes.shape
    for band in range(bands):
        for plane in range(planes):
            for word in range(words):
                for row in range(_BAND):
                    at = min(_BAND * band + row, n) * stride + 64 * word
                    codes[band, plane, word, row] = lookups.bits_at(matrix, at, planes - 1 - plane)


@inner()
def multiply(codes: Codes, table: Floats, x: Floats, y: Floats) -> None:
    """y = A x for two interleaved vectors, whose last entries are zeros."""
    bands, planes, words, _ = codes.shape
    a, b, c = simd.load(_MEMBERS, 0, 8), simd.load(_MEMBERS, 8, 8), simd.load(_MEMBERS, 16, 8)
    for i in range(0, min(x.size, 128 * words), 8):
        for j in range(2):
            three = x[i + j] * a + x[i + j + 2] * b + x[i + j + 4] * c
            simd.store(table, 4 * i + 16 * j, simd.join(three, three + x[i + j + 6]))
    for i in range(4 * x.size, table.size, 32):
        simd.store(table, i, simd.full(32, 0.0))
    simd.store(y, y.size - 32, simd.full(32, 0.0))
    at = 0
    for band in range(bands):
        first = second = simd.full(_BAND, 0.0)
        for _ in range(planes):
            first, second = first + first, second + second
            for word in range(words):
                for group in range(16):
                    start = 512 * word + 32 * group
                    first += lookups.look_up(simd.load(table, start, 16), codes, at, 4 * group)
                    second += lookups.look_up(
                        simd.load(table, start + 16, 16), codes, at, 4 * group
                    )
                at += _BAND
        both = simd.interleaved(simd.join(first, second))
        simd.store(y, 64 * band, simd.front(both))
        if 64 * band + 32 < y.size:
            simd.store(y, 64 * band + 32, simd.back(both))
