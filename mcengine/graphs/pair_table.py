"""A set of pairs for kernels: a hash table of whole-number keys, in which 0 marks a free slot."""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import inner

Words = NDArray[np.unsignedinteger]


def slots_for(pairs: int) -> int:
    """A power of two that leaves the table less than half full."""
    return 1 << (2 * pairs + 1).bit_length()


def empty_table(pairs: int) -> Words:
    return np.zeros(slots_for(pairs), np.uint64)


@inner(forceinline=True)
def enter_key(table: Words, key: np.uint64) -> bool:
    """Add a key, and tell whether it is new."""
    one, mask = np.uint64(1), np.uint64(table.size - 1)
    key += one
    slot = (key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(30) & mask
    while table[slot] != 0 and table[slot] != key:
        slot = (slot + one) & mask
    new: bool = table[slot] == 0
    table[slot] = key
    return new


@inner(forceinline=True)
def enter_pair(table: Words, n: int, one: int, other: int) -> bool:
    return enter_key(table, np.uint64(min(one, other) * n + max(one, other)))
