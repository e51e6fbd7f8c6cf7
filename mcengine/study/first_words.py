"""The first words of many PCG64 streams at once, without making a generator for each."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]

#: The paper's models take no more than these for one graph.
COUNT = 8
_MULTIPLIER = 0x2360ED051FC65DA4_4385DF649FCCF645


class Prefetched:
    """Stands in for a generator of which only raw words are asked, as built-in models do."""

    __slots__ = "_make", "_number", "_real", "_used", "_words"

    def __init__(
        self, words: Words, make: Callable[[int], np.random.Generator], number: int
    ) -> None:
        self._words, self._make, self._number, self._used = words, make, number, 0
        self._real: np.random.BitGenerator | None = None

    @property
    def bit_generator(self) -> "Prefetched":
        return self

    def random_raw(self, size: int) -> Words:
        first = self._used
        self._used = last = first + size
        if last <= COUNT:
            return self._words[first:last]
        if self._real is None:
            self._real = self._make(self._number).bit_generator
            self._real.random_raw(first)
        return np.asarray(self._real.random_raw(size))


def first_words(seeds: Words) -> Words:
    """A row of ``random_raw(COUNT)`` for each row of the four words that seed PCG64."""
    shares, constants = _linear_map()
    # Sixteen products of 48 bits add up exactly in a double.
    parts = seeds.astype("<u8").view("<u2").astype(np.float64) @ shares + constants
    a, b, c, d = parts.astype(np.uint64).reshape(len(seeds), 4, COUNT).transpose(1, 0, 2)
    low, high = a + (b << 32), c + (d << 32) + (b + (a >> 32) >> 32)
    mixed, turn = high ^ low, high >> 58
    words: Words = mixed >> turn | mixed << (-turn & 63)
    return words


@cache
def _linear_map() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """What each 16 bits of the seeds add to each 32 bits of each state, and what is always added.

    The first two seeds are the start, and the others are half the increment, rounded down.
    """
    of_start = [pow(_MULTIPLIER, step + 2, 2**128) for step in range(COUNT)]
    of_increment = [sum(of_start[: step + 1]) + _MULTIPLIER + 1 for step in range(COUNT)]

    def quarters(factors: list[int], shift: int) -> list[int]:
        return [(each << shift >> 32 * part) % 2**32 for part in range(4) for each in factors]

    shares = [
        quarters(factors, shift + 16 * piece)
        for factors, shift in [(of_start, 64), (of_start, 0), (of_increment, 65), (of_increment, 1)]
        for piece in range(4)
    ]
    return np.array(shares, np.float64), np.array(quarters(of_increment, 0), np.float64)
