import math

import numpy as np
import pytest
from scipy import sparse, special, stats

from mcengine.statistics import TESTS
from mcengine.statistics.dense_core import dense_core
from mcengine.statistics.egonet import egonet_totals, poisson_surprise
from tests.statistics.samples import BACKGROUNDS, drawn, from_matrix

EGONET = TESTS["egonet"]


def plain_totals(sample):
    adjacency, expectation = sample.adjacency.toarray(), sample.residual.expectation.dense()
    totals = np.zeros((2, sample.n))
    for node, row in enumerate(adjacency):
        neighbours = [other for other in np.flatnonzero(row) if other != node]
        among = np.ix_(neighbours, neighbours)
        totals[:, node] = np.triu(adjacency[among], 1).sum(), np.triu(expectation[among], 1).sum()
    return totals


def summed_surprise(count, mean):
    counts = count + np.arange(100 + max(0, mean - count) + 12 * math.sqrt(mean))
    return -special.logsumexp(stats.poisson.logpmf(counts, mean))


def test_the_backgrounds_reach_capped_pairs_loops_and_huge_rates():
    capped = drawn(*BACKGROUNDS["capped"])
    assert capped.residual.expectation.clipped.rows.size > 5
    assert capped.adjacency.diagonal().any()
    assert drawn(*BACKGROUNDS["millions"]).adjacency.max() > 1e7


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_totals_and_value_agree_with_a_plain_implementation(background):
    sample = drawn(*BACKGROUNDS[background], planted=[3, 14, 15, 40, 63])
    observed, expected = plain_totals(sample)
    np.testing.assert_array_equal(egonet_totals(sample)[0], observed)
    np.testing.assert_allclose(egonet_totals(sample)[1], expected, rtol=1e-12, atol=1e-12)
    answer = -stats.poisson.logsf(observed - 1, expected).min()
    assert EGONET.compute(sample) == pytest.approx(answer, rel=1e-6)


def test_worked_example():
    # Node 0 sees a triangle among its three neighbours, where 3 pairs of 0.1 were expected.
    adjacency = np.zeros((10, 10))
    adjacency[:4, :4] = 1
    adjacency[1:4, 4:7] = adjacency[4:7, 1:4] = np.eye(3)
    sample = from_matrix(adjacency, 0.1)
    tail = 1 - math.exp(-0.3) * (1 + 0.3 + 0.3**2 / 2)
    assert EGONET.compute(sample) == pytest.approx(-math.log(tail))
    assert EGONET.suspects(sample).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("mean", [1e-6, 0.3, 40, 3e4, 9.9e5, 2e6, 1e8])
def test_the_tail_is_right_from_its_centre_to_far_beyond_underflow(mean):
    counts = np.ceil(mean + np.array([0, 1, 3, 3.2, 6, 50, 4000]) * max(1, math.sqrt(mean)))
    answers = [summed_surprise(count, mean) for count in counts]
    surprises = poisson_surprise(counts, np.full(counts.size, float(mean)))
    np.testing.assert_allclose(surprises, answers, rtol=1e-6)


@pytest.mark.parametrize("mean", [1e14, 1e18])
def test_at_astronomical_counts_the_tail_is_normal(mean):
    scores = np.array([1.0, 4, 10, 60])
    surprises = poisson_surprise(mean + scores * math.sqrt(mean), np.full(4, mean))
    np.testing.assert_allclose(surprises, -stats.norm.logsf(scores), rtol=1e-5)


def test_a_graph_without_triangles_scores_zero_and_has_no_suspects():
    sample = from_matrix(np.kron([[0, 1], [1, 0]], np.ones((5, 5))) + np.eye(10))
    assert EGONET.compute(sample) == 0
    assert EGONET.suspects(sample).size == 0


def test_where_nothing_was_expected_larger_cliques_still_score_more():
    values = [EGONET.compute(drawn("erdos_renyi", 0, planted=range(size))) for size in (3, 4, 9)]
    assert 20 < values[0] < values[1] < values[2] < math.inf


def test_a_clique_through_a_hub_of_thousands_is_named_without_the_hubs_other_neighbours():
    n, clique = 2500, np.array([0, 700, 1400, 2100, 2450, 2499])
    adjacency = sparse.lil_array((n, n))
    adjacency[0, :] = adjacency[:, 0] = adjacency[np.ix_(clique, clique)] = 1
    named = dense_core(from_matrix(adjacency, 0.001).residual, np.arange(n, dtype=np.int32))
    assert named.tolist() == clique.tolist()
