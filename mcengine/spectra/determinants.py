"""The determinant of shift - T, and how many eigenvalues of the band T lie above the shift."""

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import exponents, processor, signs, simd
from mcengine._hardware.scalars import lesser

LANES = 4 * processor.REGISTER_DOUBLES
_PAIR, _ONE = LANES // 2, np.uint64(1)
#: How many numbers ``probe_by_blocks`` keeps for a probe, and where all but the shifts begin.
STATES = 7
_A, _B, _C, _MINOR, _LEVEL, _TALLY = range(_PAIR, STATES * _PAIR, _PAIR)
#: The rows of a table of probes. The level is the binary logarithm of the determinant's size.
SHIFT, COUNT, LEVEL = range(3)
#: Keeps a determinant from vanishing, so that sixteen rows cannot make it underflow.
TINY = 1e-34


@inner()
def probe_by_minors(band: Floats, squares: Floats, probes: Floats, used: int) -> None:
    """Sturm's count, from the leading minors themselves, since division is slow.

    ``squares`` are those of each row's coupling with the one before, negated and less ``TINY``.
    """
    room, size = probes.shape[1], squares.size
    for start in range(0, used, LANES):
        shift, tally = simd.load(probes, start, LANES), signs.start(LANES)
        before = level = simd.full(LANES, 0.0)
        minor = simd.full(LANES, 1.0)
        if size & 1:
            before, minor = minor, shift - band[0, 0]
            tally = signs.follow(tally, minor)
        for first in range(size & 1, size, 16):
            for row in range(first, lesser(first + 16, size), 2):
                i, j = np.uint64(row), np.uint64(row + 1)
                before = simd.multiply_add(shift - band[0, i], minor, squares[i] * before)
                minor = simd.multiply_add(shift - band[0, j], before, squares[j] * minor)
                tally = signs.follow(signs.follow(tally, before), minor)
            both = simd.absolute(minor) + simd.absolute(before)
            scale, level = exponents.inverse_power(both), level + exponents.exponent(both)
            before, minor = before * scale, minor * scale
        simd.store(probes, COUNT * room + start, signs.changes(tally))
        simd.store(probes, LEVEL * room + start, level + exponents.log2(simd.absolute(minor)))


@inner()
def probe_by_blocks(band: Floats, probes: Floats, used: int, work: Floats) -> None:
    """Sylvester's count: the negative eigenvalues of the pivots [[a, b], [b, c]] of shift - T.

    Each pivot waits long for the one before. So all probes take a step before any takes the next,
    and they keep their state in ``work``.
    """
    room, size, zero = probes.shape[1], band.shape[1], simd.full(_PAIR, 0.0)
    for start in range(0, used, _PAIR):
        shift, at = simd.load(probes, start, _PAIR), STATES * start
        first = shift, shift - band[0, 0], zero - band[1, 0], shift - band[0, 1], zero + 1.0
        for place, entry in enumerate((*first, zero, zero)):
            simd.store(work, at + place * _PAIR, entry)
    for row in range(0, size, 2):
        # The next pivot loses R adj(pivot) R' / determinant, with R = [[p, q], [0, r]].
        i, following = np.uint64(row), np.uint64(lesser(row + 2, size - 2))
        p, q, r = band[2, i], band[1, i + _ONE], band[2, i + _ONE]
        next_a, next_b, next_c = band[0, following], band[1, following], band[0, following + _ONE]
        for at in range(0, STATES * used, STATES * _PAIR):
            shift, a = simd.load(work, at, _PAIR), simd.load(work, at + _A, _PAIR)
            b, c = simd.load(work, at + _B, _PAIR), simd.load(work, at + _C, _PAIR)
            determinant = simd.multiply_add(a, c, TINY - b * b)
            tally = signs.follow(signs.follow(signs.load(work, at + _TALLY, _PAIR), a), determinant)
            signs.store(work, at + _TALLY, tally)
            simd.store(work, at + _MINOR, simd.load(work, at + _MINOR, _PAIR) * determinant)
            inverse, mixed = 1.0 / determinant, p * b - q * a
            of_a = p * (p * c - q * b) - q * mixed
            simd.store(work, at + _A, (shift - next_a) - inverse * of_a)
            simd.store(work, at + _B, inverse * (r * mixed) - next_b)
            simd.store(work, at + _C, (shift - next_c) - inverse * ((r * r) * a))
        if row & 14 == 14:
            for at in range(0, STATES * used, STATES * _PAIR):
                minor, level = (
                    simd.load(work, at + _MINOR, _PAIR),
                    simd.load(work, at + _LEVEL, _PAIR),
                )
                simd.store(work, at + _MINOR, minor * exponents.inverse_power(minor))
                simd.store(work, at + _LEVEL, level + exponents.exponent(minor))
    for start in range(0, used, _PAIR):
        at = STATES * start
        rest = exponents.log2(simd.absolute(simd.load(work, at + _MINOR, _PAIR)))
        simd.store(probes, LEVEL * room + start, simd.load(work, at + _LEVEL, _PAIR) + rest)
        simd.store(
            probes, COUNT * room + start, signs.changes(signs.load(work, at + _TALLY, _PAIR))
        )
