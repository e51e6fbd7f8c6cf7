"""What a seed's graph is, one variate at a time. Each gives a list of (row, column, count)."""

import itertools
import math

import numba
import numpy as np

from mcengine.graphs import poisson
from mcengine.graphs.bits import new_state, next_word
from mcengine.graphs.rmat import alias_table


def words_of(rng):
    state = new_state(rng)
    return (next_word(state) for _ in itertools.count())


def levels_of(rng):
    return (((word >> 12) + 0.5) * 2.0**-52 for word in words_of(rng))


@numba.njit
def quantile(rate, level):
    return poisson.quantile(rate, level)


@numba.njit
def attempt(rate, level, height):
    return poisson.accepts(rate, level, height), poisson.proposal(rate, level)


def variate(rate, levels):
    if rate < 10:
        return quantile(rate, next(levels))
    attempts = (attempt(float(rate), level, next(levels)) for level in levels)
    return next(count for accepted, count in attempts if accepted)


def landings(pairs, numerator, denominator, levels):
    place = -1
    while (place := place + 1 + int(-math.log(next(levels)) * numerator / denominator)) < len(
        pairs
    ):
        yield pairs[place]


def uniform_edges(n, probability, rng):
    pairs, levels = [(i, j, 1) for i in range(n) for j in range(i, n)], levels_of(rng)
    if probability < 0.15:
        return list(landings(pairs, -1 / math.log1p(-probability), 1, levels))
    return [pair for pair in pairs if next(levels) < probability]


def uniform_counts(n, rate, rng):
    pairs = uniform_edges(n, -math.expm1(-rate), rng)
    if not pairs:
        return []
    levels = levels_of(rng)
    if rate > 64:
        return [(i, j, variate(rate, levels)) for i, j, _ in pairs]
    cumulative = np.cumsum(np.cumprod(rate / np.arange(1, 300)))
    cumulative /= cumulative[-1]
    return [(i, j, 1 + np.searchsorted(cumulative, next(levels))) for i, j, _ in pairs]


def tiles(tiling):
    bands = [range(*ends) for ends in itertools.pairwise(tiling.starts)]
    for first, second in itertools.combinations_with_replacement(range(len(bands)), 2):
        if peak := float(tiling.peaks[first, second]):
            yield peak, list(itertools.product(bands[first], bands[second]))


def named(tiling, drawn):
    return [(*sorted(tiling.nodes[[i, j]]), count) for i, j, count in drawn if count and i <= j]


def tiled_edges(tiling, rng):
    drawn, levels, shares = [], levels_of(rng), tiling.shares
    for peak, pairs in tiles(tiling):
        if peak >= 0.12:
            drawn += [
                (i, j, next(levels) < peak * shares[i] * shares[j]) for i, j in pairs if i <= j
            ]
        else:
            landed = landings(pairs, -1 / math.log1p(-peak), 1, levels)
            drawn += [(i, j, next(levels) < shares[i] * shares[j]) for i, j in landed]
    return named(tiling, drawn)


def tiled_counts(tiling, rng):
    drawn, levels, shares = [], levels_of(rng), tiling.shares
    for peak, pairs in tiles(tiling):
        if peak >= 0.5:
            drawn += [
                (i, j, variate(peak * shares[i] * shares[j], levels)) for i, j in pairs if i <= j
            ]
        else:
            for i, j in landings(pairs, 1, peak, levels):
                level = 1 + math.expm1(-peak) * next(levels)
                drawn.append((i, j, quantile(peak * shares[i] * shares[j], level)))
    return named(tiling, drawn)


def redrawn(n, edges, quadrants, rng):
    (heights, aliases), words, seen = alias_table(quadrants), words_of(rng), {}
    side = 1 << (n - 1).bit_length()
    while len(seen) < edges:
        row, col, reach = 0, 0, 0
        while reach < side:
            coin, cell = divmod(next(words), 1024)
            down, across = divmod(cell if coin < int(heights[cell] * 2**54) else aliases[cell], 32)
            row, col, reach = 32 * row + down, 32 * col + across, 32 * max(reach, 1)
        if max(row % side, col % side) < n:
            seen[*sorted([row % side, col % side]), 1] = True
    return sorted(seen) if edges > side * side // 64 + 1 else list(seen)
