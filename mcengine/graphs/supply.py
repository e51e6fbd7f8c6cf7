"""A stream's uniform levels, drawn ahead so that vector code can read many at a time."""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner
from mcengine.graphs.bits import State, fill_uniforms

#: The state, the levels, and the places of the first unused level and of the end.
Supply = tuple[State, Floats, NDArray[np.int64]]


@inner(allocates=True)
def new_supply(state: State, room: int) -> Supply:
    span = np.empty(2, np.int64)
    span[0] = span[1] = 0
    return state, np.empty(room), span


@inner()
def ahead(supply: Supply, count: int) -> int:
    """Where the unused levels begin, of which there are now at least ``count``."""
    state, levels, span = supply
    if span[0] + count > levels.size:
        for i in range(np.uint64(span[1] - span[0])):
            levels[i] = levels[i + np.uint64(span[0])]
        span[0], span[1] = 0, span[1] - span[0]
    if span[0] + count > span[1]:
        fill_uniforms(state, levels, span[1], span[0] + count)
        span[1] = span[0] + count
    return int(span[0])


@inner(forceinline=True)
def use(supply: Supply, count: int) -> None:
    supply[2][0] += count
