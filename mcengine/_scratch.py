"""Work arrays that start on a cache line, and one per thread that outlives a call."""

import math
import threading

import numpy as np

from mcengine._compiled import Floats

#: One purpose for drawing a graph and for solving it, so that each finds the memory in the cache.
SHARED = "shared"

_LINE = 8
_LARGEST_KEPT = 2**23
_kept = threading.local()


def aligned(*shape: int) -> Floats:
    """An uninitialised array in which no vector load straddles two cache lines."""
    size = math.prod(shape)
    block = np.empty(size + _LINE)
    first = -(block.__array_interface__["data"][0] // 8) % _LINE
    return block[first : first + size].reshape(shape)


def reused(purpose: str, *shape: int) -> Floats:
    """As ``aligned``, but valid only until this thread next asks with the same purpose.

    Fresh memory costs a page fault every 4 kB, which is more than the arithmetic done on it.
    """
    block = reserved(purpose, *shape)
    will_touch(purpose, block.size)
    return block


def reserved(purpose: str, *shape: int) -> Floats:
    """As ``reused``, for an array that may stay largely untouched, and so cost no memory."""
    size = math.prod(shape)
    block: Floats | None = getattr(_kept, purpose, None)
    if block is None or block.size < size:
        block = aligned(size)
        setattr(_kept, purpose, block)
    return block[:size].reshape(shape)


def will_touch(purpose: str, size: int) -> None:
    """If that is a lot, the array goes when its user has done with it."""
    if size > _LARGEST_KEPT:
        setattr(_kept, purpose, None)
