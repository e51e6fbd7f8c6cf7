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
#: The groups whose sums share the L1 cache.
_BLOCK = 10


def shapes(n: int, planes: int) -> tuple[tuple[int, int, int, int], int]:
    """The shape of the codes, and the size of the table of sums."""
    groups = -(-n // _GROUP)
    blocks = -(-groups // _BLOCK)
    return (blocks, -(-n // 8), planes, -(-groups // blocks)), 256 * _BLOCK


@inner()
def encode(matrix: NDArray[np.uint8], codes: Codes) -> None:
    """``matrix`` ends with a row of zeros. By symmetry, a word of it is eight rows."""
    words, last = matrix.view(np.uint64), len(matrix) - 1
    blocks, height, planes, groups = codes.shape
    lowest = np.uint64(0x0101010101010101)
    for block in range(blocks):
        for word in range(height):
            for plane in range(planes):
                shift = np.uint64(planes - 1 - plane)
                for group in range(groups):
                    first, code = _GROUP * (block * groups + group), np.uint64(0)
                    for bit in range(_GROUP):
                        entries = words[np.uint64(min(first + bit, last)), word]
                        code |= (entries >> shift & lowest) << np.uint64(bit + 1)
                    codes[block, word, plane, group] = code


@inner()
def multiply(codes: Codes, table: Floats, x: Floats, y: Floats) -> None:
    """y = A x for two interleaved vectors, whose last entries are zeros."""
    blocks, height, planes, groups = codes.shape
    zero = simd.full(16, 0.0)
    for i in range(0, y.size, 16):
        simd.store(y, i, zero)
    for block in range(blocks):
        for group in range(groups):
            first, at = 2 * _GROUP * (block * groups + group), 256 * group
            sums = simd.join(simd.full(2, 0.0), simd.load(x, min(first, x.size - 2), 2))
            node = simd.load(x, min(first + 2, x.size - 2), 2)
            simd.store(table, at, simd.join(sums, sums + simd.join(node, node)))
            for bit in range(2, _GROUP):
                more = simd.four_times(simd.load(x, min(first + 2 * bit, x.size - 2), 2))
                for i in range(at, at + (2 << bit), 8):
                    simd.store(table, i + (2 << bit), simd.load(table, i, 8) + more)
        for word in range(height):
            total = zero
            for plane in range(planes):
                if plane:
                    total += total
                for group in range(groups):
                    total += lookups.eight_pairs(
                        table, 256 * group, codes[block, word, plane, group]
                    )
            simd.store(y, 16 * word, simd.load(y, 16 * word, 16) + total)
