"""Random streams named by content, so that no number depends on who computes it or when.

Stores rely on this derivation for ever: a change here is a change of the store's format.
"""

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from itertools import repeat
from typing import Any, Literal, cast

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence
from numpy.typing import NDArray

from mcengine.study.axes import Value
from mcengine.study.first_words import Prefetched, first_words

Purpose = Literal["background", "history", "replicate", "trial"]
Words = NDArray[np.uint32]

#: Seeds are worked out this many at a time.
_BATCH = 256
#: The constants of SeedSequence's hash: for taking a word in, for mixing, and for giving one out.
_TAKING = np.array([0x43B0D7E5 * 0x931E8875**k % 2**32 for k in range(16, 21)], np.uint32)
_LEFT, _RIGHT = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)
_GIVING = np.array([0x8B51F9DD * 0x58F38DED**k % 2**32 for k in range(9)], np.uint32)


def content_key(values: Mapping[str, Value]) -> str:
    """Digest a cell's values. Their order does not matter, and 1 is 1.0."""
    canonical = {
        axis: value if isinstance(value, str) else float(value) for axis, value in values.items()
    }
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()[:32]


class Streams:
    """The numbered, independent generators of one purpose in one cell.

    A user's test has its own, with a purpose such as "replicate test mine".
    """

    def __init__(self, seed: int, purpose: str, cell: Mapping[str, Value]) -> None:
        digest = hashlib.sha256(f"{seed} {purpose} {content_key(cell)}".encode()).digest()
        self._entropy = np.frombuffer(digest[:16], dtype="<u4").astype(np.uint32)
        self._first, self._seeds = 0, np.empty((0, 4), np.uint64)
        self._next: int | None = None
        self._fetched, self._words = range(0), np.empty((0, 0), np.uint64)

    def __getitem__(self, number: int) -> np.random.Generator:
        """A fresh generator, however often the number has been asked for."""
        place = number - self._first
        if number == self._next and not 0 <= place < len(self._seeds) and number < 2**31:
            self._first, self._seeds, place = number, _seeds(self._entropy, number), 0
        self._next = number + 1
        seed = self._seeds[place] if 0 <= place < len(self._seeds) else None
        return np.random.Generator(np.random.PCG64(_Sequence(self._entropy, number, seed)))

    def for_raw_words(self, numbers: range) -> list[np.random.Generator]:
        """Quicker to make, but fit only for ``bit_generator.random_raw``."""
        if not 1 < len(numbers) <= _BATCH or numbers.stop > 2**31:
            return [self[number] for number in numbers]
        if numbers[0] not in self._fetched or numbers[-1] not in self._fetched:
            self._fetched = range(numbers[0], numbers[0] + _BATCH)
            self._words = first_words(_seeds(self._entropy, numbers[0]))
        # Drawing changes the words, which serve as its state.
        rows = self._words[numbers.start - self._fetched.start :][: len(numbers)].copy()
        stand_ins = map(Prefetched, rows, repeat(self.__getitem__), numbers)
        return cast(list[np.random.Generator], list(stand_ins))


class _Sequence(ISpawnableSeedSequence):
    """Stands in for a SeedSequence, which takes longer to make than a small graph takes to draw."""

    def __init__(self, entropy: Words, number: int, seed: NDArray[np.uint64] | None) -> None:
        self._key, self._seed = (entropy, number), seed

    @cached_property
    def _real(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._key[0], spawn_key=self._key[1:])

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        seed, self._seed = self._seed, None  # Only the first request is PCG64's.
        return self._real.generate_state(n_words, dtype) if seed is None else seed

    def spawn(self, n_children: int) -> Any:
        return self._real.spawn(n_children)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __reduce__(self) -> Any:
        return self._real.__reduce__()


def _seeds(entropy: Words, first: int) -> NDArray[np.uint64]:
    """The four words that SeedSequence gives PCG64, for each of the spawn keys from ``first``."""
    numbers = np.arange(first, first + _BATCH, dtype=np.uint32)[:, None]
    taken = _folded((numbers ^ _TAKING[:-1]) * _TAKING[1:])
    pools = _folded(_LEFT * np.random.SeedSequence(entropy).pool - _RIGHT * taken)
    halves = _folded((np.tile(pools, 2) ^ _GIVING[:-1]) * _GIVING[1:])
    return halves.astype("<u4").view("<u8").astype(np.uint64)


def _folded(words: Words) -> Words:
    return words ^ words >> np.uint32(16)
