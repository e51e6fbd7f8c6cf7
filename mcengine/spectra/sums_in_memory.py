"""Planes of bits times two vectors, on any processor.

Seven bits of a row name one of the 128 sums of seven nodes' entries, which wait in the L1 cache.
"""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import lookups, simd

#: By block of groups, eight rows, plane (highest first) and group: a byte for each of the rows.
Codes = NDArray[np.uint64]

#: A pair that is kept beside the planes takes as long as this many entries of one plane.
EXTRA_COST = 55
#: The columns in a group. Twice their bits, an offset into interleaved sums, just fits a byte.
_GROUP = 7
#: The groups whose sums share the L1 cache. Being a constant, it lets their loop be unrolled.
_BLOCK = 10


def shapes(n: int, planes: int) -> tuple[tuple[int, int, int, int], int]:
    """The shape of the codes, and the size of the table of sums."""
    return (-(-n // (_GROUP * _BLOCK)), -(-n // 8), planes, _BLOCK), 256 * _BLOCK


@inner(allocates=True)
def encode(matrix: NDArray[np.uint8], codes: Codes) -> None:
    """``matrix`` ends with a row of zeros. By symmetry, a word of it is eight rows."""
    words, last = matrix.view(np.uint64), len(matrix) - 1
    blocks, height, planes, _ = codes.shape
    lowest = np.uint64(0x0101010101010101)
    line = np.empty(height, np.uint64)
    for block in range(blocks):
        for plane in range(planes):
            shift = np.uint64(planes - 1 - plane)
            for group in range(_BLOCK):
                first = _GROUP * (block * _BLOCK + group)
                # Along the rows, this runs in vector registers.
                for word in range(height):
                    code = np.uint64(0)
                    for bit in range(_GROUP):
                        entries = words[np.uint64(min(first + bit, last)), word]
                        code |= (entries >> shift & lowest) << np.uint64(bit + 1)
                    line[word] = code
                for word in range(height):
                    codes[block, word, plane, group] = line[word]


@inner(forceinline=True)
def _tabulate(x: Floats, first: int, table: Floats, at: int) -> None:
    """The sums of a group. Those of its first three nodes stay in registers, to spare loads."""
    last, zero = x.size - 2, simd.full(2, 0.0)
    a, b = simd.load(x, min(first, last), 2), simd.load(x, min(first + 2, last), 2)
    c, d = simd.load(x, min(first + 4, last), 2), simd.load(x, min(first + 6, last), 2)
    e, f = simd.load(x, min(first + 8, last), 2), simd.load(x, min(first + 10, last), 2)
    g = simd.load(x, min(first + 12, last), 2)
    low = simd.join(simd.join(zero, a), simd.join(b, a + b))
    low = simd.join(low, low + simd.four_times(c))
    for quarter, high in enumerate((zero, f, g, f + g)):
        for eighth, middle in enumerate((zero, d, e, d + e)):
            more = simd.four_times(high + middle)
            simd.store(table, at + 64 * quarter + 16 * eighth, low + simd.join(more, more))


@inner()
def multiply(codes: Codes, table: Floats, x: Floats, y: Floats) -> None:
    """y = A x for two interleaved vectors, whose last entries are zeros."""
    blocks, height, planes, _ = codes.shape
    names, at, zero = codes.view(np.uint8), 0, simd.full(2, 0.0)
    for i in range(0, y.size, 16):
        simd.store(y, i, simd.full(16, 0.0))
    for block in range(blocks):
        for group in range(_BLOCK):
            first = _GROUP * (block * _BLOCK + group)
            if first < 8 * height:
                _tabulate(x, 2 * first, table, 256 * group)
            else:  # Beyond the last node, only the empty sum is looked up.
                simd.store(table, 256 * group, zero)
        for word in range(height):
            a = b = c = d = e = f = g = h = zero
            for plane in range(planes):
                if plane:
                    a, b, c, d, e, f, g, h = a + a, b + b, c + c, d + d, e + e, f + f, g + g, h + h
                for group in range(_BLOCK):
                    p, q, r, s = lookups.four_pairs(table, 256 * group, names, at)
                    a, b, c, d = a + p, b + q, c + r, d + s
                    p, q, r, s = lookups.four_pairs(table, 256 * group, names, at + 4)
                    e, f, g, h = e + p, f + q, g + r, h + s
                    at += 8
            for i, total in enumerate((a, b, c, d, e, f, g, h)):
                simd.store(y, 16 * word + 2 * i, simd.load(y, 16 * word + 2 * i, 2) + total)
