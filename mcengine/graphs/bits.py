"""Random variates built from raw bits alone.

NumPy promises the bits of a generator but not the variates that it makes from them, and a stored
study must be replayable for ever. So each draw takes four raw words and expands them, inside the
kernel, with xoshiro256++ (Blackman and Vigna, 2021).
"""

import math
from typing import Any, cast

import numba
import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._numba_internals import alloca_once

State = NDArray[np.uint64]

#: For a counter that is passed on. From a plain 0, numba would compile each callee twice.
ZERO = cast(int, np.int64(0))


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
