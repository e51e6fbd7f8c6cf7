"""One pass over a graph's weights, which tells what layouts can hold them."""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine._hardware import integers, masks, simd
from mcengine._hardware.lookups import bits_at
from mcengine._hardware.memory import on_stack

Bytes = NDArray[np.uint8]

#: Stands for a weight that is not a whole number from 0 to one less than this.
OTHER = 127
_OTHER = float(OTHER)


@inner()
def survey(weights: Floats, small: Bytes) -> tuple[tuple[int, int, int, int], float]:
    """Fill ``small`` with each weight or ``OTHER``, and then with ones up to a multiple of 64.

    Returns how many weights do not fit in 1, 2, 3 and 4 bits, and their mean, which is infinite
    unless all are whole numbers from 1 to 63.
    """
    whole, rest = weights.size & ~63, on_stack(64, np.float64)
    for i in range(64):
        rest[i] = weights[np.uint64(whole + i)] if whole + i < weights.size else 1.0
    for i in range(0, small.size, 32):
        given = simd.load(weights, i, 32) if i < whole else simd.load(rest, i - whole, 32)
        size = simd.floor(simd.absolute(given))
        size = simd.where_less(size, _OTHER, size, _OTHER)
        size = simd.where_less(given, size, _OTHER, simd.where_less(size, given, _OTHER, size))
        integers.store_bytes(small, i, size)
    one = two = three = four = total = 0
    odd = np.uint64(0)
    for i in range(0, small.size, 64):
        a, b = bits_at(small, i, 0), bits_at(small, i, 1)
        c, d = bits_at(small, i, 2), bits_at(small, i, 3)
        e, f, g = bits_at(small, i, 4), bits_at(small, i, 5), bits_at(small, i, 6)
        high = e | f | g
        one, two = one + masks.count(b | c | d | high), two + masks.count(c | d | high)
        three, four = three + masks.count(d | high), four + masks.count(high)
        total += masks.count(a) + 2 * masks.count(b) + 4 * masks.count(c) + 8 * masks.count(d)
        total += 16 * masks.count(e) + 32 * masks.count(f)
        odd |= g | ~(a | b | c | d | high)
    mean = math.inf if odd else (total - small.size + weights.size) / max(weights.size, 1)
    return (one, two, three, four), mean
