"""Many Poisson variates at a time, equal to those of ``poisson`` taken one after another.

The work is done in single precision, in vector registers. Whatever that leaves in doubt is decided
by the plain formulas. All arrays have ``ROOM`` entries, and those beyond a batch are overwritten.
"""

import math

import numpy as np

from mcengine._compiled import Floats, inner
from mcengine._hardware import integers, masks, simd
from mcengine._hardware.masks import ALL, LANES
from mcengine._hardware.memory import on_stack
from mcengine._numba_internals import trailing_zeros
from mcengine.graphs import poisson
from mcengine.graphs.bits import ZERO, State
from mcengine.graphs.poisson import BATCH, INVERSION_LIMIT, ROOM
from mcengine.graphs.poisson_attempts import skip_failures
from mcengine.graphs.supply import BLOCK, ahead

#: Three attempts in four succeed. So the chance is below 1e-30 that the failures of a batch
#: exceed half its large rates by 150, which leaves a few of these levels to be read in vain.
_SPARE = 320
#: The size of the supply of levels that ``draw`` needs.
SUPPLY = 3 * BATCH + _SPARE + BLOCK

#: Single precision errs by less than this in the distribution function of a small rate.
_DOUBT = 2e-5
_LAST_DOUBTFUL = int(np.float32(-2 * _DOUBT).view(np.int32))
#: A small rate may round to the limit itself.
_ABOVE_LIMIT = INVERSION_LIMIT + 1e-5
_INVERTED = 32
_SERIES = tuple(1 / math.factorial(order) for order in range(9, -1, -1))
#: No level that is lowered by the doubt has a higher count than these reach.
_INVERSE_FACTORIALS = np.array([1 / math.factorial(count) for count in range(32)], np.float32)


@inner()
def draw(state: State, levels: Floats, at: int, rates: Floats, size: int, counts: Floats) -> int:
    """A count for each of ``size`` rates. It returns the new place in the supply of levels."""
    places, large = on_stack(ROOM, np.int32), on_stack(ROOM, np.float64)
    simd.store(rates, size, simd.full(LANES, 0.0))
    many = ZERO
    for i in range(0, size, LANES):
        given = simd.load(rates, i, LANES)
        chosen = masks.less(given, INVERSION_LIMIT) ^ ALL
        integers.store(places, many, masks.positions(chosen, i))
        masks.append(large, many, given, chosen)
        many += masks.count(chosen)
    at = int(ahead(state, levels, at, size + 2 * many + _SPARE))
    if not many:
        invert(rates, levels[at:], size, counts)
        return at + size

    # A small rate's own level is its only one, and a large one's begins its last attempt.
    own, skipped = on_stack(ROOM, np.float64), on_stack(ROOM, np.int32)
    for i in range(0, size + 1, LANES):
        integers.store(skipped, i, integers.full(LANES, 0))
    failed = skip_failures(levels[at:], places, large, many, skipped)
    for j in range(many):
        skipped[np.uint32(places[j] + 1)] += 1
    place = at
    for i in range(size):
        place += skipped[i]
        own[i] = levels[np.uint64(place + i)]
    if many < size:
        invert(rates, own, size, counts)
        for j in range(many):
            own[j] = own[np.uint32(places[j])]
    for j in range(many):
        large[j] = poisson.proposal(large[j], own[j])
    for j in range(many):
        counts[np.uint32(places[j])] = large[j]
    return at + size + many + 2 * failed


@inner()
def invert(rates: Floats, levels: Floats, size: int, counts: Floats) -> None:
    """The quantile of each small rate at its level."""
    short, firsts = on_stack(ROOM, np.float32), on_stack(ROOM, np.float32)
    lowered = on_stack(ROOM, np.float32)
    simd.store(rates, size, simd.full(_INVERTED, 0.0))
    for i in range(0, size, _INVERTED):
        given = simd.single(simd.load(rates, i, _INVERTED))
        rate = simd.where_less(given, _ABOVE_LIMIT, given, 0.0)
        mass = simd.full_like(rate, 0.0)
        for coefficient in _SERIES:
            mass = mass * (rate * (-1 / 16)) + coefficient
        for _ in range(4):
            mass *= mass
        simd.store(short, i, rate)
        simd.store(firsts, i, mass)
        simd.store(lowered, i, simd.single(simd.load(levels, i, _INVERTED)) - _DOUBT)
    simd.store(lowered, size, simd.single(simd.full(_INVERTED, -1.0)))

    for i in range(0, size, _INVERTED):
        rate, power = simd.load(short, i, _INVERTED), simd.load(firsts, i, _INVERTED)
        left = simd.load(lowered, i, _INVERTED)
        beyond = closest = integers.full(_INVERTED, 0)
        steps = 0
        while steps < _INVERSE_FACTORIALS.size:
            for step in range(2):
                left -= power * _INVERSE_FACTORIALS[np.uint64(steps + step)]
                # The tiny term keeps the powers from slowing down as subnormals.
                power = power * rate + 1e-30
                # As whole numbers, negative floats come first, and of them those nearest zero.
                closest = integers.minimum(closest, integers.bits_of(left))
                beyond = integers.subtract(beyond, integers.right_shift(integers.bits_of(left), 31))
            steps += 2
            if masks.less(integers.bits_of(left), 0) == (1 << _INVERTED) - 1:
                break
        found = integers.subtract(integers.full(_INVERTED, steps), beyond)
        simd.store(counts, i, integers.double(found))
        doubtful = masks.less(closest, _LAST_DOUBTFUL)
        while doubtful:
            place = i + trailing_zeros(doubtful)
            if rates[place] < INVERSION_LIMIT:
                counts[place] = poisson.quantile(rates[place], levels[place])
            doubtful &= doubtful - 1
