"""The quick ways to a variate give what the plain formulas give, to the last bit."""

import math

import numba
import numpy as np
import pytest

from mcengine._hardware import integers, masks, simd
from mcengine._hardware.logarithms import rough_log
from mcengine._hardware.masks import LANES
from mcengine.graphs import rmat, uniform_pairs
from mcengine.graphs.bits import new_state, next_word, uniform
from mcengine.graphs.gaps import store_gaps
from mcengine.graphs.rmat_descent import alias_entries
from mcengine.graphs.supply import BLOCK, ahead
from mcengine.graphs.weighted_pairs import Tiling
from tests.graphs import plain


@numba.njit
def logarithms(numbers):
    found = np.empty_like(numbers)
    for i in range(0, numbers.size, LANES):
        simd.store(found, i, rough_log(simd.load(numbers, i, LANES)))
    return found


@numba.njit
def gaps(numerator, denominator, levels):
    quick, exact = np.empty(levels.size), np.empty(levels.size, np.int64)
    for i in range(0, levels.size, LANES):
        store_gaps(quick, i, simd.load(levels, i, LANES), numerator, denominator)
    for i in range(levels.size):
        exact[i] = min(-math.log(levels[i]) * numerator / denominator, 2.0**62)
    return quick.astype(np.int64), exact


@numba.njit
def supplied(state, supply, counts):
    """So many entries at a time, of which only the first half are used."""
    at, taken = supply.size, []
    for count in counts:
        at = ahead(state, supply, at, count)
        taken.append(supply[at : at + count].copy())
        at += count // 2
    return taken


@numba.njit
def stream(state, size):
    twin = state.copy()
    words = np.array([next_word(state) for _ in range(size)])
    return words, np.array([uniform(twin) for _ in range(size)])


@numba.njit
def chosen_lanes(wholes, floats, chosen):
    kept, fractions, places = np.zeros(9, np.int32), np.zeros(9), np.zeros(8, np.int32)
    masks.append(kept, 1, integers.load(wholes, 0, LANES), chosen)
    masks.append(fractions, 1, simd.load(floats, 0, LANES), chosen)
    integers.store(places, 0, masks.positions(chosen, 100))
    return kept[1:], fractions[1:], places


def test_every_choice_of_lanes_is_kept_in_order():
    wholes, floats = np.arange(-3, 5, dtype=np.int32), np.random.default_rng(0).random(LANES)
    for chosen in range(1 << LANES):
        lanes = np.flatnonzero(chosen >> np.arange(LANES) & 1)
        expected = wholes[lanes], floats[lanes], 100 + lanes
        for found, entries in zip(chosen_lanes(wholes, floats, chosen), expected, strict=True):
            assert found[: lanes.size].tolist() == entries.tolist()


def test_a_supply_is_the_stream_itself():
    rng = np.random.default_rng(0)
    state, most = new_state(rng), 2 * BLOCK + 5
    counts = np.concatenate([[1, BLOCK, BLOCK + 1, 0, most, most], rng.integers(0, most, 200)])
    starts = np.cumsum(counts // 2) - counts // 2
    for expected in stream(state.copy(), counts.sum()):
        taken = supplied(state.copy(), np.empty(most + BLOCK, expected.dtype), counts)
        for start, count, entries in zip(starts, counts, taken, strict=True):
            np.testing.assert_array_equal(entries, expected[start : start + count])


@pytest.mark.parametrize(("dtype", "reach", "bound"), [("f8", 700, 1e-11), ("f4", 87, 1e-4)])
def test_the_rough_logarithm_keeps_its_bound(dtype, reach, bound):
    edges = np.array([1, 2, 0.5**0.5, 2**0.5, 2.0**-53], dtype)
    spread = np.exp(np.random.default_rng(0).uniform(-reach, reach, 100_001)).astype(dtype)
    numbers = np.concatenate([spread, edges, np.nextafter(edges, 0), np.nextafter(edges, 3)])
    np.testing.assert_allclose(logarithms(numbers), np.log(numbers, dtype="f8"), rtol=0, atol=bound)


@pytest.mark.parametrize("mean", [0.03, 7, 1e4, 1e8, 4e9, 1e12, 1e19, 1e300])
def test_a_gap_is_the_whole_part_of_an_exponential_variate(mean):
    """From a mean of 1e8 on, the rough logarithm alone would often be wrong."""
    levels = stream(new_state(np.random.default_rng(1)), 10**6)[1]
    on_a_step = np.exp(-np.floor(-np.log(levels[:8000]) * mean) / mean)
    levels[:64_000:LANES] = np.minimum(on_a_step, 1 - 2.0**-53)
    for fraction in (float(mean), 1.0), (1.0, 1 / mean):
        np.testing.assert_array_equal(*gaps(*fraction, levels))


def test_a_coin_on_its_cutoff_takes_the_alias():
    heights, aliases = [0.25, 0.5, 1.0, 1.5, 0.75], [3, 0, 2, 3, 1000]
    entries = alias_entries(heights, aliases).tolist()
    for index, height in enumerate(heights):
        cutoff = int(height * 2**54)
        for coin in {min(coin, 2**54 - 1) for coin in (0, cutoff - 1, cutoff, cutoff + 1, 2**54)}:
            cell = min(coin << 10 | index, entries[index]) % 1024
            assert cell == (index if coin < cutoff else aliases[index])


def assert_same(draw, plainly, *arguments):
    """The same pairs in the same order, with the same use of the generator."""
    for seed in range(3):
        rng, twin = np.random.default_rng(seed), np.random.default_rng(seed)
        graph, expected = draw(*arguments, rng), plainly(*arguments, twin)
        weights = [1] * graph.rows.size if graph.weights is None else graph.weights.tolist()
        assert list(zip(graph.rows.tolist(), graph.cols.tolist(), weights, strict=True)) == expected
        assert rng.bit_generator.state == twin.bit_generator.state
        degrees = np.zeros(graph.n)
        for row, col, weight in expected:
            degrees[[row, col]] += weight
        np.testing.assert_array_equal(graph.degrees, degrees)


@pytest.mark.parametrize("probability", [1e-300, 1e-3, 0.149, 0.15, 0.9, 1])
@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 129, 257])
def test_uniform_edges_are_drawn_as_by_the_plain_loop(n, probability):
    assert_same(uniform_pairs.bernoulli_graph, plain.uniform_edges, n, probability)


@pytest.mark.parametrize("rate", [1e-3, 0.2, 3, 64, 64.5, 1e12])
@pytest.mark.parametrize("n", [1, 9, 101])
def test_uniform_counts_are_drawn_as_by_the_plain_loop(n, rate):
    assert_same(uniform_pairs.poisson_graph, plain.uniform_counts, n, rate)


@pytest.mark.parametrize("scale", [1e-300, 1e-3, 0.02, 0.2, 1, 30])
@pytest.mark.parametrize("n", [2, 9, 150])
def test_tiles_are_drawn_as_by_the_plain_loop(n, scale):
    weights = np.random.default_rng(n).random(n) ** -0.8 * (np.arange(n) != 5)
    blocks, core = np.arange(n, dtype=np.int32) % 2, scale * np.array([[1, 0.3], [0.3, 0]])
    tiling = Tiling.of(weights, blocks, core)
    assert_same(Tiling.bernoulli_graph, plain.tiled_edges, tiling)
    assert_same(Tiling.poisson_graph, plain.tiled_counts, tiling)


@pytest.mark.parametrize(
    ("n", "edges"),
    [
        *[(1, 1), (2, 0), (2, 3), (5, 2), (5, 9), (32, 200), (33, 65), (33, 66), (100, 1500)],
        *[(256, 100), (1000, 5000), (1025, 300), (70_000, 500), (2**21, 500)],
    ],
)
def test_cells_are_redrawn_as_by_the_plain_loop(n, edges):
    assert_same(rmat.draw_by_redrawing, plain.redrawn, n, edges, (0.4, 0.3, 0.1, 0.2))
