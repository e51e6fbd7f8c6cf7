"""Work arrays that start on a cache line, and one per thread that outlives a call."""

import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats

#: One purpose for drawing a graph and for solving it, so that each finds the memory in the cache.
SHARED = "shared"

Room = TypeVar("Room")

_LINE = 8
#: Beyond this many nodes, making work arrays anew takes no noticeable time.
_SMALL_GRAPH = 512
LARGEST_KEPT_BYTES = 2**26
_NOTHING: tuple[Floats, NDArray[Any]] = np.empty(0), np.empty(0)
_kept = threading.local()


def aligned(*shape: int) -> Floats:
    """An uninitialised array in which no vector load straddles two cache lines."""
    size = math.prod(shape)
    block = np.empty(size + _LINE)
    first = -(block.__array_interface__["data"][0] // 8) % _LINE
    return block[first : first + size].reshape(shape)


def reused(purpose: str, *shape: int, dtype: type = np.float64) -> NDArray[Any]:
    """As ``aligned``, but valid only until this thread next asks with the same purpose.

    Fresh memory costs a page fault every 4 kB, which is more than the arithmetic done on it.
    """
    array = reserved(purpose, shape, dtype)
    if array.nbytes > LARGEST_KEPT_BYTES:
        setattr(_kept, purpose, _NOTHING)
    return array


def reserved(purpose: str, shape: tuple[int, ...], dtype: type = np.float64) -> NDArray[Any]:
    """As ``reused``, for an array that may stay largely untouched, and so cost no memory."""
    block, array = getattr(_kept, purpose, _NOTHING)
    if array.shape != shape or array.dtype.type is not dtype:
        size = math.prod(shape)
        if block.size < (doubles := -(-size * np.dtype(dtype).itemsize // 8)):
            block = aligned(doubles)
        array = block.view(dtype)[:size].reshape(shape)
        setattr(_kept, purpose, (block, array))
    return array


def will_touch(purpose: str, size: int) -> None:
    """If so many doubles are a lot, the array goes when its user has done with it."""
    if 8 * size > LARGEST_KEPT_BYTES:
        setattr(_kept, purpose, _NOTHING)


def remembered(make: Callable[..., Room]) -> Callable[..., Room]:
    """For a function of n, and more, that makes work arrays.

    Those of a small graph are given again for as long as a thread's arguments stay the same.
    """
    last = threading.local()

    def room(*arguments: Any) -> Room:
        if getattr(last, "arguments", None) == arguments:
            made: Room = last.made
            return made
        made = make(*arguments)
        if arguments[0] <= _SMALL_GRAPH:
            last.arguments, last.made = arguments, made
        return made

    return room
