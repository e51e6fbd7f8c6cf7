"""Random variates built from raw bits alone.

NumPy promises the bits of a generator but not the variates that it makes from them, and a stored
study must be replayable for ever. So each draw takes four raw words and expands them, inside the
kernel, with xoshiro256++ (Blackman and Vigna, 2021).
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._numba_internals import alloca_once

State = NDArray[np.uint64]

#: Below this rate a Poisson variate is found by inversion, and from it on by rejection.
INVERSION_LIMIT = 10.0
#: Single precision errs by less than this in the distribution function of such a rate.
_DOUBT = 2e-5
_LOG_2 = math.log(2)
#: For the middle of each 256th of the numbers from 1 to 2, its inverse and its logarithm.
_PIECES = np.array([(1 / middle, math.log(middle)) for middle in np.arange(513, 1024, 2) / 512])
_LOG_FACTORIALS = np.array([math.lgamma(count + 1.0) for count in range(1024)])


def new_state(rng: np.random.Generator) -> State:
    return rng.bit_generator.random_raw(4)


def uniforms(rng: np.random.Generator, count: int) -> Floats:
    """Uniform variates strictly between 0 and 1."""
    words = np.asarray(rng.bit_generator.random_raw(count), dtype=np.uint64)
    return ((words >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52


def choose_nodes(n: int, size: int, rng: np.random.Generator) -> Nodes:
    """``size`` distinct nodes in random order: the first steps of a Fisher–Yates shuffle."""
    moved: dict[int, int] = {}
    chosen = []
    for step, word in enumerate(np.asarray(rng.bit_generator.random_raw(size)).tolist()):
        pick = step + (word * (n - step) >> 64)
        chosen.append(moved.get(pick, pick))
        moved[pick] = moved.get(step, step)
    return np.array(chosen, dtype=np.int32)


def _copy_to_stack(typing_context: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(state)(context, builder, arguments[0])
        words = alloca_once(builder, context.get_data_type(numba.uint64), size=4)
        for place in ([context.get_constant(numba.intp, i)] for i in range(4)):
            builder.store(builder.load(builder.gep(array.data, place)), builder.gep(words, place))
        array.data, array.meminfo = words, array.meminfo.type(None)
        return array._getvalue()

    return state(state), generate


#: A copy of a state on the calling kernel's stack, which can live in registers: twice as fast.
in_registers: Any = intrinsic(_copy_to_stack)


@kernel(allocates=False, forceinline=True)
def next_word(state: State) -> np.uint64:
    first, second, third, fourth = state[0], state[1], state[2], state[3]
    total = first + fourth
    word: np.uint64 = ((total << np.uint64(23)) | (total >> np.uint64(41))) + first
    third ^= first
    fourth ^= second
    state[0] = first ^ fourth
    state[1] = second ^ third
    state[2] = third ^ (second << np.uint64(17))
    state[3] = (fourth << np.uint64(45)) | (fourth >> np.uint64(19))
    return word


@inner(forceinline=True)
def uniform(state: State) -> float:
    """Strictly between 0 and 1."""
    return (float(np.int64(next_word(state) >> np.uint64(12))) + 0.5) * 2.0**-52


@inner(forceinline=True)
def exponential(state: State) -> float:
    return -math.log(uniform(state))


@inner(forceinline=True)
def quick_log(x: float) -> float:
    """Within 1e-11 of the logarithm of a positive, normal number."""
    word = np.float64(x).view(np.int64)
    fraction = np.int64(word & (1 << 52) - 1 | 1023 << 52).view(np.float64)
    piece = np.uint64(word >> 44 & 255)
    rest = fraction * _PIECES[piece, 0] - 1.0
    series = rest + rest * rest * (rest * (1 / 3) - 0.5)
    return float(((word >> 52) - 1023) * _LOG_2 + _PIECES[piece, 1] + series)


@inner(forceinline=True)
def gap(numerator: float, denominator: float, state: State) -> int:
    """The whole part of ``exponential(state) * numerator / denominator``, to the last bit."""
    level, mean = uniform(state), numerator / denominator
    length = quick_log(level) * -mean
    if abs(length - np.rint(length)) > 1e-10 * mean:
        return int(length)
    return int(min(-math.log(level) * numerator / denominator, 2.0**62))


@kernel(forceinline=True)
def poisson_quantile(rate: float, level: float) -> float:
    """Invert the distribution function of a small rate."""
    count = 0.0
    mass = math.exp(-rate)
    # Rounding can leave the masses summing to less than the level; they then underflow.
    while level > mass > 0.0:
        level -= mass
        count += 1.0
        mass *= rate / count
    return count


@kernel(fastmath={"contract", "nnan", "nsz"})
def poisson_quantiles(
    rates: Floats, levels: Floats, size: np.int64, work: NDArray[np.float32]
) -> None:
    """Replace ``size`` levels by ``poisson_quantile`` of each, in vector registers.

    ``work`` has five rows. The rare level that single precision leaves in doubt is done again.
    """
    short, left, mass, counts, closest = work[0], work[1], work[2], work[3], work[4]
    for i in range(size):
        x, power = rates[i] / -32, 1.0
        for order in range(8, 0, -1):
            power = 1.0 + power * (x * (1.0 / order))
        for _ in range(5):
            power *= power
        short[i], left[i], mass[i], counts[i], closest[i] = rates[i], levels[i], power, 0, 1
    zero, doubt = np.float32(0), np.float32(_DOUBT)
    for count in range(1, 64):
        share, going = np.float32(1 / count), False
        for i in range(size):
            rest = left[i] - mass[i]
            left[i], mass[i] = rest, mass[i] * short[i] * share if rest > doubt else zero
            counts[i] += np.float32(rest > doubt)
            closest[i] = min(closest[i], abs(rest))
            going |= rest > doubt
        if not going:
            break
    for i in range(size):
        levels[i] = counts[i] if closest[i] > doubt else poisson_quantile(rates[i], levels[i])


@kernel(forceinline=True)
def large_poisson(rate: float, state: State) -> float:
    """Transformed rejection with squeeze (Hörmann, 1993): constant time for any rate from 10."""
    spread = 0.931 + 2.53 * math.sqrt(rate)
    tail = -0.059 + 0.02483 * spread
    squeeze = 0.9277 - 3.6224 / (spread - 2.0)
    peak, log_rate = 1.1239 + 1.1328 / (spread - 3.4), quick_log(rate)
    while True:
        centred = uniform(state) - 0.5
        height = uniform(state)
        margin = 0.5 - abs(centred)
        count = float(np.floor((2.0 * tail / margin + spread) * centred + rate + 0.43))
        squeezed = (margin >= 0.07) & (height <= squeeze)
        if rate > 400 and squeezed:
            return count
        raised = height * (peak / (tail / (margin * margin) + spread))
        # At lesser rates no branch can be predicted, so every test is made, roughly.
        known = min(abs(count), _LOG_FACTORIALS.size - 1.0)
        room = known * log_rate - rate - _LOG_FACTORIALS[np.uint32(known)] - quick_log(raised)
        room = room if known == count else 0.0
        room = -1.0 if (count < 0.0) | (margin < 0.013) & (height > margin) else room
        room = 1.0 if squeezed else room
        if room > 1e-7:
            return count
        if room >= -1e-7 and math.log(raised) <= _log_poisson_mass(count, rate):
            return count


@kernel()
def _log_poisson_mass(count: float, rate: float) -> float:
    if count < 100.0:
        return count * math.log(rate) - rate - float(_LOG_FACTORIALS[np.uint32(count)])
    # Stirling's series, arranged so that terms as large as the rate never have to cancel.
    excess = count - rate
    series = (1.0 - 1.0 / (30.0 * count * count)) / (12.0 * count)
    deviance = count * math.log1p(excess / rate) - excess
    return -deviance - 0.5 * math.log(2.0 * math.pi * count) - series
