"""Which attempts at the Poisson variates of large rates fail, exactly as ``poisson.accepts`` says.

A variate's attempts begin where those of the last ended. So that it need not wait for that, eight
variates are judged together, each as it would fare after 0, 1, 2 and 3 failures among them.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner
from mcengine._hardware import masks, simd
from mcengine._hardware.columns import eight_columns
from mcengine._hardware.logarithms import rough_log
from mcengine._hardware.masks import LANES
from mcengine._hardware.memory import on_stack
from mcengine._numba_internals import trailing_zeros
from mcengine.graphs import poisson
from mcengine.graphs.bits import ZERO
from mcengine.graphs.poisson import ROOM

#: Where the rows begin in the table that describes each rate, and its size.
_RATE, _FRACTION, _SPREAD, _TAIL, _SCALE, _BLUR, _TABLE = range(0, 7 * ROOM, ROOM)
#: From this rate on, a count that is off by the rounding has all but the same mass.
_SMOOTH = 1e7
#: From this rate on, the plain formulas' own rounding matters.
_ROUGH = 1e20
#: The squeeze accepts heights up to 0.64% above the full test's, at a rate near 27. This is more
#: than twice the logarithm of that.
_SQUEEZE_EXCESS = 0.016


@inner()
def skip_failures(levels: Floats, places: Nodes, rates: Floats, many: int, skipped: Nodes) -> int:
    """Add to ``skipped[places[j]]`` the levels that ``rates[j]`` wastes, and count the failures.

    Whatever is at the other places of the batch takes one level.
    """
    curves, starts = on_stack(_TABLE, np.float32), on_stack(ROOM, np.int64)
    simd.store(rates, many, simd.full(16, poisson.INVERSION_LIMIT))
    _describe(rates, many + LANES, curves)
    for j in range(many):
        starts[j] = places[j] + j
    for j in range(many, many + LANES + 1):
        starts[j], places[j] = 0, 0
    j = failed = ZERO
    while j < many:
        level, height = eight_columns(levels, 2 * failed, starts, j)
        accepted, rejected = _judge(curves, j, level, height)
        present = masks.first(many - j)
        # The bit of the variate whose turn it is. A carry takes it past those that succeed.
        turn = reached = 1
        for failures in range(4):
            passed = accepted >> LANES * failures & present
            turn = passed + turn & ~passed
            reached = max(reached, turn)
            turn &= rejected >> LANES * failures & present
            has_failed = int(turn != 0)
            failed += has_failed
            place = places[np.uint64(j + trailing_zeros(reached))]
            skipped[np.uint32(place)] += 2 * has_failed
        j += trailing_zeros(reached)
        if reached & present & ~turn:
            at = starts[j] + 2 * failed
            while not poisson.accepts(rates[j], levels[at], levels[at + 1]):
                at, failed = at + 2, failed + 1
                skipped[places[j]] += 2
            j += 1
    return failed


@inner(forceinline=True)
def _describe(rates: Floats, size: int, curves: NDArray[np.float32]) -> None:
    """``poisson.hat``, and the share of the hat's height by which a proposal may be off."""
    for j in range(0, size, LANES):
        given = simd.load(rates, j, LANES)
        rate = simd.single(given)
        spread = 0.931 + 2.53 * simd.sqrt(rate)
        peak = 1.1239 + 1.1328 / (spread - 3.4)
        blur = simd.where_less(rate, _SMOOTH, 1e-6, simd.where_less(rate, _ROUGH, -1.0, 1.0))
        simd.store(curves, _RATE + j, rate)
        simd.store(curves, _FRACTION + j, simd.single(given - simd.floor(given)))
        simd.store(curves, _SPREAD + j, spread)
        simd.store(curves, _TAIL + j, 0.02483 * spread - 0.059)
        simd.store(curves, _SCALE + j, 2 * math.pi * peak * peak)
        simd.store(curves, _BLUR + j, blur)


@inner(forceinline=True)
def _row(curves: NDArray[np.float32], at: int) -> Any:
    return simd.four_times(simd.load(curves, at, LANES))


@inner(forceinline=True)
def _judge(curves: NDArray[np.float32], j: int, level: Any, height: Any) -> tuple[int, int]:
    """The attempts that surely succeed, and those that surely fail."""
    spread, tail = _row(curves, _SPREAD + j), _row(curves, _TAIL + j)
    fraction, centred = _row(curves, _FRACTION + j), level - 0.5
    margin = 0.5 - simd.absolute(centred)
    inverse = 1.0 / margin
    place = (tail + tail) * centred * inverse + (spread * centred + (fraction + 0.43))
    whole, curve = simd.floor(place), tail * inverse * inverse + spread
    clear = masks.less(simd.absolute(place - whole - 0.5), 0.5 - _row(curves, _BLUR + j) * curve)
    clear &= masks.less(0.01301, margin)

    rate, share = _row(curves, _RATE + j), height / curve
    excess, count = whole - fraction, whole + (rate - fraction)
    # Twice the logarithm of the height over the mass. The factorial is Gosper's (1978).
    surplus = rough_log(share * _row(curves, _SCALE + j) * (count + 1 / 6) * share)
    deviance, error = _twice_the_deviance(count, excess, whole + (rate + rate - fraction))
    surplus += deviance
    possible = masks.less(-0.5, count)
    accepted = clear & possible & masks.less(surplus, 0.0 - error)
    in_tail = masks.less(margin, 0.01299) & masks.less(0.013, height)
    too_high = masks.less(error + _SQUEEZE_EXCESS, surplus)
    return accepted, clear & (~possible | too_high) | in_tail


@inner(forceinline=True)
def _twice_the_deviance(count: Any, excess: Any, total: Any) -> tuple[Any, Any]:
    """By Loader's (2000) series. With it comes a bound on all the errors of the test."""
    ratio = excess / total
    square = ratio * ratio
    fourth = square * square
    series = (4 / 3 + 4 / 5 * square) + fourth * (4 / 7 + 4 / 9 * square)
    return (
        excess + excess
    ) * ratio + count * ratio * square * series, 0.008 + 2.0 * fourth * fourth
