"""Many Poisson variates at a time, equal to those of ``poisson`` taken one after another.

The work is done in single precision, in vector registers. Whatever that leaves in doubt is decided
by the plain formulas. All arrays have ``SLACK`` entries beyond those that count.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner
from mcengine._hardware import masks, processor, simd
from mcengine._hardware.masks import LANES
from mcengine._numba_internals import trailing_zeros
from mcengine.graphs import poisson
from mcengine.graphs.bits import State
from mcengine.graphs.poisson import INVERSION_LIMIT
from mcengine.graphs.supply import Supply, ahead, new_supply, use

Singles = NDArray[np.float32]
#: Room for ``draw``: the levels of the small rates; the large ones' places, values and rejections
#: so far; their curves; and the attempts.
Work = tuple[Floats, Nodes, Floats, Nodes, Singles, Singles]

#: The most rates in one call.
BATCH = 512
SLACK = 64
_ROOM = BATCH + SLACK
#: Single precision errs by less than this in the distribution function of a small rate.
_DOUBT = 2e-5
_INVERTED = processor.REGISTER_BYTES // 2
#: The attempts that are judged together, and how many variates ahead their place is guessed.
_WINDOW, _LAG = 16, 12
#: The attempts that begin at an even level, and likewise at an odd one.
_HALF = 3 * BATCH // 2 + 2 * SLACK
_NUMBERS = np.arange(_ROOM, dtype=np.int32)
_SERIES = tuple(1 / math.factorial(order) for order in range(9, -1, -1))


@inner(allocates=True)
def prepare(state: State) -> tuple[Supply, Work]:
    places, rejections = np.empty(_ROOM, np.int32), np.empty(_ROOM, np.int32)
    curves, attempts = np.empty((5, _ROOM), np.float32), np.empty((3, 2 * _HALF), np.float32)
    work = np.empty(_ROOM), places, np.empty(_ROOM), rejections, curves, attempts
    return new_supply(state, 6 * BATCH), work


@inner()
def draw(rates: Floats, size: int, supply: Supply, work: Work, counts: Floats) -> None:
    """A count for each of ``size`` rates."""
    own, places, large, rejections, _, _ = work
    simd.store(rates, size, simd.full(LANES, 0.0))
    many = 0
    for i in range(0, size, LANES):
        chosen = ~masks.less(simd.load(rates, i, LANES), INVERSION_LIMIT) & 0xFFFF
        masks.append(places, many, _NUMBERS, i, chosen)
        masks.append(large, many, rates, i, chosen)
        many += masks.count(chosen)
    if not many:
        invert(rates, supply[1][ahead(supply, size + SLACK) :], size, counts)
        use(supply, size)
        return
    # Three attempts in four succeed, so the chance of needing more is below 1e-30.
    levels = supply[1][ahead(supply, size + 3 * many + 256) :]
    _count_rejections(levels, size + 2 * many + 2 * SLACK, many, work)
    places[many], first, at = size, 0, 0
    for j in range(many + 1):
        for i in range(first, places[j], 8):
            simd.store(own, i, simd.load(levels, at + i, 8))
        if j < many:
            first, at = places[j] + 1, j + 1 + 2 * rejections[j + _LAG]
            own[np.uint32(first - 1)] = levels[np.uint32(at + first - 2)]
    use(supply, at + size)
    if many < size:
        invert(rates, own, size, counts)
    for j in range(many):
        large[j] = poisson.proposal(large[j], own[np.uint32(places[j])])
    for j in range(many):
        counts[np.uint32(places[j])] = large[j]


@inner()
def invert(rates: Floats, levels: Floats, size: int, counts: Floats) -> None:
    """The quantile of each small rate at its level."""
    simd.store(rates, size, simd.full(_INVERTED, 0.0))
    for i in range(0, size, _INVERTED):
        given = simd.load(rates, i, _INVERTED)
        rate = simd.single(simd.where_less(given, INVERSION_LIMIT, given, 0.0))
        left = simd.single(simd.load(levels, i, _INVERTED))
        left = simd.where_less(simd.lane_numbers(left), float(size - i), left, 0.0)
        mass = found = simd.full_like(rate, 0.0)
        for coefficient in _SERIES:
            mass = mass * (rate * (-1 / 16)) + coefficient
        for _ in range(4):
            mass *= mass
        closest = found + 1.0
        for count in range(1, 64):
            # The tiny term keeps the masses from slowing down as subnormals.
            left, mass = left - mass, mass * (rate * (1 / count)) + 1e-20
            found = simd.where_less(left, _DOUBT, found, found + 1.0)
            closest = simd.where_less(simd.absolute(left), closest, simd.absolute(left), closest)
            if not masks.less(_DOUBT, left):
                break
        simd.store(counts, i, simd.double(found))
        doubtful = masks.less(closest, 1.01 * _DOUBT)
        while doubtful:
            place = i + trailing_zeros(doubtful)
            if rates[place] < INVERSION_LIMIT:
                counts[place] = poisson.quantile(rates[place], levels[place])
            doubtful &= doubtful - 1


@inner()
def _count_rejections(levels: Floats, reach: int, many: int, work: Work) -> None:
    """``rejections[j + _LAG]`` receives how many attempts have failed once variate j is found.

    A variate's attempts begin where those of the last ended. So that it need not wait for that,
    it is judged on all the attempts with which it is likely to begin.
    """
    _, places, large, rejections, curves, attempts = work
    _tabulate_attempts(levels, reach, attempts)
    for j in range(many):
        spread, tail, peak = poisson.hat(large[j])
        curves[0, j], curves[1, j], curves[2, j] = spread, tail, 2 * math.pi * peak * peak
        curves[3, j], curves[4, j] = large[j], large[j] - np.floor(large[j])
    for j in range(_LAG):
        rejections[j] = 0
    failed = 0
    for j in range(many):
        start, guess = places[j] + j, rejections[j]
        accepted = 0
        if start + 2 * (guess + _WINDOW) < reach and failed - guess < _WINDOW:
            accepted, rejected = _judge(curves, j, attempts, start + 2 * guess)
            failed += trailing_zeros(~rejected >> failed - guess)
            accepted = accepted >> failed - guess & 1
        while not accepted:
            at = start + 2 * failed
            accepted = int(poisson.accepts(large[j], levels[at], levels[at + 1]))
            failed += 1 - accepted
        rejections[j + _LAG] = failed


@inner(forceinline=True)
def _tabulate_attempts(levels: Floats, reach: int, attempts: Singles) -> None:
    """Each level less a half, the inverse of its margin, and itself. The even levels come first."""
    for i in range(0, reach, 16):
        level = simd.load(levels, i, 16)
        margin = simd.single(0.5 - simd.absolute(level - 0.5))
        for row, entries in enumerate((simd.single(level - 0.5), 1.0 / margin, simd.single(level))):
            simd.store(attempts, 2 * row * _HALF + (i >> 1), simd.evens(entries))
            simd.store(attempts, (2 * row + 1) * _HALF + (i >> 1), simd.odds(entries))


@inner(forceinline=True)
def _judge(curves: Singles, j: int, attempts: Singles, at: int) -> tuple[int, int]:
    """Of the attempts from level ``at`` on, those that surely succeed and that surely fail."""
    spread, tail, scale = curves[0, j], curves[1, j], curves[2, j]
    rate, fraction = curves[3, j], curves[4, j]
    first, second = (at & 1) * _HALF + (at >> 1), (~at & 1) * _HALF + (at + 1 >> 1)
    centred = simd.load(attempts, first, _WINDOW)
    inverse = simd.load(attempts, 2 * _HALF + first, _WINDOW)
    height = simd.load(attempts, 4 * _HALF + second, _WINDOW)

    place = (tail * (inverse + inverse) + spread) * centred + fraction + 0.43
    whole = simd.floor(place)
    clear = masks.less(simd.absolute(place - whole - 0.5), 0.49999 - 1e-6 * simd.absolute(place))
    excess = whole - fraction
    count = excess + rate
    rarity, leeway, near = squared_rarity(count, excess, rate)
    needed, curve = scale * (height * height) * rarity, tail * (inverse * inverse) + spread
    clear &= masks.less(2.5, count)
    accepted = clear & near & masks.less(needed * leeway, curve * curve)
    rejected = clear & masks.less(curve * curve * leeway, needed) | masks.less(count, -1.5)
    return accepted, rejected


@inner(forceinline=True)
def squared_rarity(count: Any, excess: Any, rate: Any) -> tuple[Any, Any, int]:
    """1 / (2 pi mass**2) for counts from 3, and a factor by which it is off at most.

    That holds for the lanes that are returned last. For the others it is a lower bound. The
    deviance is summed as by Loader (2000), and the factorial is Gosper's (1978).
    """
    ratio = excess / (count + rate)
    square = ratio * ratio
    series = 1 / 24 + square * (1 / 40 + square * (1 / 56 + square * (1 / 72)))
    part = ratio * (excess * (1 / 16) + count * square * series)
    near, part = masks.less(part, 0.4), simd.where_less(part, 0.4, part, 0.4)
    power = 1.0 + part * (1.0 + part * (1 / 2 + part * (1 / 6 + part * (1 / 24))))
    for _ in range(5):
        power *= power
    return power * (count + 1 / 6), 1.002 + 0.5 * part * part, near
