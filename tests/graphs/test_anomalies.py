from collections import Counter

import numpy as np
import pytest
from scipy import stats

from mcengine.graphs.anomalies import ANOMALIES, overlay
from mcengine.graphs.bits import choose_nodes
from mcengine.graphs.convert import as_graph
from mcengine.graphs.uniform_pairs import bernoulli_graph, poisson_graph
from tests.graphs.laws import LEVEL, assert_totals_follow, matrix

NODES = np.array([7, 2, 9, 0, 4], np.int32)
DRAWS = 600


def touched(shape):
    pairs = np.zeros((10, 10), bool)
    pairs[np.ix_(NODES[:2], NODES[2:]) if shape == "bipartite" else np.ix_(NODES, NODES)] = True
    return (pairs | pairs.T) & ~np.eye(10, dtype=bool)


def planted_totals(shape, graph, strength, counts):
    rng = np.random.default_rng(1)
    plant = ANOMALIES[shape]
    return sum(
        matrix(plant(graph, NODES, rng, strength=strength, counts=counts)) for _ in range(DRAWS)
    )


@pytest.mark.parametrize("shape", ANOMALIES)
@pytest.mark.parametrize("strength", [0, 0.4, 1])
def test_binary_pairs_take_the_strength_and_others_stay(shape, strength):
    graph = bernoulli_graph(10, 0.5, np.random.default_rng(0))
    chances = np.where(touched(shape), strength, matrix(graph))
    assert_totals_follow(planted_totals(shape, graph, strength, False), stats.binom(DRAWS, chances))


@pytest.mark.parametrize("shape", ANOMALIES)
def test_count_pairs_gain_the_strength_and_others_stay(shape):
    graph = poisson_graph(10, 1, np.random.default_rng(0))
    gained = planted_totals(shape, graph, 2.5, True) - DRAWS * matrix(graph)
    assert_totals_follow(gained, stats.poisson(DRAWS * 2.5 * touched(shape)))


@pytest.mark.parametrize("counts", [False, True])
def test_overlay_adds_counts_and_merges_binary_edges(counts):
    graph = as_graph([[1, 1, 0], [1, 0, 1], [0, 1, 0]])
    result = overlay(graph, np.array([2, 1], np.int32), as_graph([[1, 3], [3, 0]]), counts=counts)
    shared = 4 if counts else 1
    np.testing.assert_array_equal(matrix(result), [[1, 1, 0], [1, 0, shared], [0, shared, 1]])


def test_every_ordered_choice_of_nodes_is_equally_likely():
    rng = np.random.default_rng(0)
    seen = Counter(tuple(choose_nodes(5, 3, rng).tolist()) for _ in range(6000))
    assert len(seen) == 60
    assert all(len(set(nodes)) == 3 for nodes in seen)
    assert stats.chisquare(list(seen.values())).pvalue > LEVEL
