"""Words that are worked out for many streams at once are those of NumPy's PCG64."""

import numpy as np
import pytest

from mcengine.study.first_words import COUNT, first_words
from mcengine.study.seeds import Streams, _Sequence


def test_any_seeds_give_numpys_words():
    rng = np.random.default_rng(0)
    edges = rng.choice(np.array([0, 1, 2**32 - 1, 2**63, 2**64 - 1], np.uint64), (500, 4))
    seeds = np.concatenate([rng.integers(2**64, size=(500, 4), dtype=np.uint64), edges])
    expected = [np.random.PCG64(_Sequence(None, 0, seed)).random_raw(COUNT) for seed in seeds]
    np.testing.assert_array_equal(first_words(seeds), expected)


@pytest.mark.parametrize(
    "numbers",
    [range(1), range(5, 133), range(250, 700), range(2**31 - 9, 2**31), range(2**31, 2**31 + 9)],
)
def test_a_stand_in_gives_its_streams_words_however_many_are_taken(numbers):
    streams = Streams(7, "replicate", {"n": 128})
    for _ in range(2):
        for number, stand_in in zip(numbers, streams.for_raw_words(numbers), strict=True):
            real = streams[number]
            for size in 4, 3, 4, 20:
                words = stand_in.bit_generator.random_raw(size)
                np.testing.assert_array_equal(words, real.bit_generator.random_raw(size))
                words[:] = 0  # As drawing does, whose state they are.
