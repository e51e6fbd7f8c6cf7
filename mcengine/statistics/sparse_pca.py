"""Sparse principal components of the residual, by a truncated power method.

This is not the semidefinite relaxation of Miller et al. It is a local search from several starts
for the non-negative unit vector x with the largest x'Bx / sqrt(number of nonzero entries).
"""

import math
from functools import cache

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.egonet import egonet_totals
from mcengine.statistics.neighbourhoods import Indices
from mcengine.statistics.sample import Sample

_STARTS_OF_EACH_KIND = 8
#: Each support is about this many times the size of the next.
_NARROWING = 1.1
#: Adding this share of the Rayleigh quotient to B's diagonal stops a star from oscillating.
_SHIFT = 0.5
#: Entries this close to the last one kept, relatively, are kept with it.
_TIE = 1e-9
#: An irrational cut does not land on tied entries, which rounding would then tell apart.
_CUT = math.sqrt(0.2)

Lists = tuple[Indices, Indices, Floats]


def sparse_eigenvalue(sample: Sample) -> float:
    return _component(sample)[0]


def component_support(sample: Sample) -> Nodes:
    return np.sort(_component(sample)[1])


def _component(sample: Sample) -> tuple[float, Nodes]:
    def search() -> tuple[float, Nodes]:
        expectation = sample.residual.expectation
        sparse_part = sample.adjacency
        if expectation.clipped is not None:
            sparse_part = sparse_part + expectation.clipped.adjacency
        return _search(
            (sparse_part.indptr, sparse_part.indices, sparse_part.data),
            np.array(expectation.factors.T, np.float64, order="C"),
            np.array(expectation.factors.T @ expectation.core, np.float64, order="C"),
            _starting_nodes(sample),
            _support_sizes(sample.n),
        )

    return sample.shared("sparse component", search)


def _starting_nodes(sample: Sample) -> Indices:
    """The nodes with the largest excess of edges among their neighbours, and of their own."""
    observed, expected = egonet_totals(sample)
    among_neighbours = (observed - expected) / np.sqrt(expected + 1)
    own_excess = sample.residual @ np.ones(sample.n)
    own = own_excess / np.sqrt(np.abs(sample.degrees - own_excess) + 1)
    # Walks break ties, so that the nodes' order does not. Where the expectation is fitted to the
    # degrees no node has an excess of its own, and the walks make the hubs start.
    walks = sample.adjacency @ (sample.adjacency @ sample.degrees)
    return np.union1d(_highest(own, walks), _highest(among_neighbours, walks))


def _highest(scores: Floats, tie_breaks: Floats) -> Indices:
    scores = scores.round(6)
    place = max(scores.size - _STARTS_OF_EACH_KIND, 0)
    contenders = np.flatnonzero(scores >= np.partition(scores, place)[place])
    ranks = np.lexsort((tie_breaks[contenders], scores[contenders]))
    return contenders[ranks[-_STARTS_OF_EACH_KIND:]]


@cache
def _support_sizes(n: int) -> Indices:
    """From about sqrt(n), above which plain eigenvectors see a clique, down to 4."""
    sizes = [4]
    while sizes[-1] ** 2 < 2 * n:
        sizes.append(math.ceil(sizes[-1] * _NARROWING))
    return np.array(sizes[::-1])


@kernel()
def _search(
    lists: Lists, factors: Floats, mixed: Floats, starts: Indices, sizes: Indices
) -> tuple[float, Nodes]:
    """From each start, take power steps while the support narrows, and keep the best iterate."""
    n = factors.shape[0]
    nodes, entries = np.empty(n + 1, np.uint32), np.empty(n + 1)
    product, seen = np.zeros(n), np.zeros(n, np.int32)
    best, best_nodes, best_size = 0.0, np.empty(n, np.int32), 0
    support = np.empty(n, np.int32)
    for start in starts:
        nodes[0], entries[0], size = start, 1.0, 1
        for step in range(-1, sizes.size + 1):
            for place in range(size):
                support[place] = nodes[place]
            quotient, reached = _multiply(
                lists, factors, mixed, nodes, entries, size, product, seen
            )
            if size > 1 and quotient / math.sqrt(size) > best:
                best, best_size = quotient / math.sqrt(size), size
                support, best_nodes = best_nodes, support
            # The first step reaches the start's neighbours, and nothing yet tells them apart.
            limit = n if step < 0 else sizes[min(step, sizes.size - 1)]
            size = _truncate(nodes, entries, reached, limit)
    return best, best_nodes[:best_size]


@kernel()
def _multiply(
    lists: Lists,
    factors: Floats,
    mixed: Floats,
    nodes: Indices,
    entries: Floats,
    size: int,
    product: Floats,
    seen: Nodes,
) -> tuple[float, int]:
    """Replace x by the shifted Bx, on x's support and its neighbours: elsewhere Bx <= 0.

    Returns x'Bx and the new length. ``product`` and ``seen`` are zero before and after.
    """
    starts, neighbours, weights = lists
    for place in range(size):
        seen[nodes[place]] = 1
    reached = size
    for place in range(size):
        entry, node = entries[place], nodes[place]
        for edge in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
            other = np.uint32(neighbours[edge])
            product[other] += weights[edge] * entry
            nodes[np.uint64(reached)] = other
            reached += 1 - seen[other]
            seen[other] = 1
    for factor in range(factors.shape[1]):
        loading = 0.0
        for place in range(size):
            loading += mixed[nodes[place], factor] * entries[place]
        for place in range(reached):
            product[nodes[place]] -= factors[nodes[place], factor] * loading
    quotient = 0.0
    for place in range(size):
        quotient += entries[place] * product[nodes[place]]
    shift = _SHIFT * max(quotient, 1.0)
    for place in range(reached):
        node = nodes[place]
        entries[place] = product[node] + (shift * entries[place] if place < size else 0.0)
        product[node], seen[node] = 0.0, 0
    return quotient, reached


@kernel()
def _truncate(nodes: Indices, entries: Floats, size: int, limit: int) -> int:
    """Keep the ``limit`` largest positive entries and their ties, at unit length; count them."""
    floor = _floor(entries[:size], limit)
    kept, squares = 0, 0.0
    for place in range(size):
        entry = entries[place]
        nodes[np.uint64(kept)], entries[np.uint64(kept)] = nodes[place], entry
        kept += entry > floor
    for place in range(kept):
        squares += entries[place] * entries[place]
    for place in range(kept):
        entries[place] /= math.sqrt(squares)
    return kept


@kernel(fastmath={"reassoc"})
def _floor(entries: Floats, limit: int) -> float:
    """Bisect for a level that ``limit`` entries exceed. Counting vectorises; sorting would not."""
    squares, positive = 0.0, 0
    for place in range(entries.size):
        squares += entries[place] * entries[place]
        positive += entries[place] > _TIE
    low, high = _TIE, math.sqrt(squares / limit) * (1 + _TIE)
    while positive > limit and high - low > _TIE * high:
        level, above = low + _CUT * (high - low), 0
        for place in range(entries.size):
            above += entries[place] > level
        if above == limit:
            return level
        low, high = (level, high) if above > limit else (low, level)
    return low


TESTS = [Statistic(name="sparse_pca", compute=sparse_eigenvalue, suspects=component_support)]
