"""Verdicts and groups on graphs whose truth is known."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import mcengine
from mcengine.graphs import rewiring
from tests.detection.graphs import MEMBERS, named, with_clique


def detect(graph, **options):
    return mcengine.detect(graph, **{"replicates": 39, **options})


def communities(count, size, inside, between):
    graph = nx.planted_partition_graph(count, size, inside, between, seed=0)
    return graph, {node: node // size for node in graph}


def test_a_planted_clique_is_localised_and_named():
    result = detect(with_clique(nx.gnm_random_graph(80, 160, seed=0)))
    (group,) = result.groups
    assert (result.verdict, result.p_value, group.p_value) == ("localised", 1 / 40, 1 / 40)
    assert (named(group), group.observed_edges) == (MEMBERS, 15)
    assert 1.5 < group.expected_edges < 4  # 15 pairs of degree about 9, over 350 edge ends


def test_two_cliques_are_ranked_and_both_set_aside():
    larger = list(range(100, 108))
    result = detect(with_clique(with_clique(nx.gnm_random_graph(150, 300, seed=0)), larger))
    assert result.verdict == "localised"
    assert [named(group) for group in result.groups] == [larger, MEMBERS]


@pytest.mark.parametrize("rate", [0.5, 200])
def test_raised_counts_are_localised(rate):
    rng = np.random.default_rng(0)
    rates = np.full((60, 60), float(rate))
    rates[np.ix_(MEMBERS, MEMBERS)] += 7 * rate**0.5
    upper = np.triu(rng.poisson(rates), 1)
    result = detect(upper + upper.T)
    assert (result.verdict, named(result.groups[0])) == ("localised", MEMBERS)
    assert result.groups[0].observed_edges == upper[np.ix_(MEMBERS, MEMBERS)].sum()
    assert result.network.weight == upper.sum()


def test_a_loose_group_that_chance_triangles_outscore_is_flagged_and_sometimes_named():
    """This group is at the edge of what the second look can name, so it misses on most graphs."""
    named_at_second_look = []
    for seed in range(16):
        graph = nx.gnm_random_graph(128, 330, seed=seed)
        graph.add_edges_from(itertools.product(range(6), range(6, 12)))
        result = detect(graph, replicates=99)
        assert result.p_value <= 0.05
        if result.tests["group_scan"].p_value > 0.05:
            named_at_second_look += [(result.verdict, named(group)) for group in result.groups]
    assert named_at_second_look
    assert all(found == ("localised", list(range(12))) for found in named_at_second_look)


@pytest.mark.parametrize(
    "graph",
    [
        nx.karate_club_graph(),
        nx.Graph(nx.karate_club_graph().edges),
        nx.les_miserables_graph(),
        nx.connected_caveman_graph(8, 5),
        nx.barbell_graph(8, 2),
        nx.random_geometric_graph(100, 0.15, seed=0),
        communities(4, 20, 0.4, 0.02)[0],
    ],
    ids=["karate", "binary karate", "novel", "caves", "barbell", "geometric", "blocks"],
)
def test_communities_are_widespread_structure(graph):
    result = detect(graph)
    assert result.verdict == "widespread"
    assert "--groups" in str(result)
    assert all(group.observed_edges > 1 for group in result.groups)
    members = [node for group in result.groups for node in group.nodes]
    assert len(members) == len(set(members))


def test_known_groups_explain_communities_and_reveal_a_clique_across_them():
    graph, groups = communities(4, 20, 0.3, 0.01)
    assert detect(graph, groups=groups).verdict == "nothing unusual"
    across = [0, 1, 20, 21, 40, 41, 60]
    with_clique(graph, across)
    assert detect(graph).verdict == "widespread"
    result = detect(graph, groups=groups)
    assert (result.verdict, named(result.groups[0])) == ("localised", across)


def test_a_bipartite_network_is_told_to_give_its_sides():
    graph = nx.bipartite.random_graph(30, 40, 0.15, seed=0)
    assert "is bipartite" in str(detect(graph, replicates=199))
    sides = nx.get_node_attributes(graph, "bipartite")
    assert detect(graph, groups=sides).verdict == "nothing unusual"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.path_graph(3),
        nx.complete_graph(10),
        nx.star_graph(20),
        nx.Graph([(0, 1), (2, 3), (4, 5)]),
        with_clique(nx.empty_graph(60)),
        np.array([[0, 5, 2], [5, 0, 500], [2, 500, 0]]),
    ],
    ids=["edge", "path", "complete", "star", "matching", "isolated nodes", "counts"],
)
def test_a_network_with_no_room_to_move_says_so(graph):
    result = detect(graph)
    assert (result.verdict, result.p_value, result.groups) == ("nothing unusual", 1, ())
    assert "Nothing could have been found" in str(result)


def test_a_network_without_edges_is_refused():
    with pytest.raises(mcengine.InputError, match="no edges"):
        detect(nx.empty_graph(5))


@pytest.mark.parametrize(("counts", "grouped"), [(False, False), (True, True)])
def test_p_values_are_uniform_even_if_the_chain_barely_moves(counts, grouped, monkeypatch):
    monkeypatch.setattr(rewiring, "SWAPS_PER_EDGE", 0.1)
    rng, blocks, graphs = np.random.default_rng(0), np.arange(24) % (1 + grouped), 160
    rates = np.where(blocks[:, None] == blocks, 0.4, 0.1)
    ranks = []
    for seed in range(graphs):
        upper = np.triu(rng.poisson(rates), 1)
        result = detect(
            upper + upper.T,
            edges="count" if counts else "binary",
            groups=dict(enumerate(blocks.tolist())),
            replicates=3,
            alpha=0.25,
            seed=seed,
        )
        ranks.append(round(4 * result.p_value) - 1)
    assert stats.chisquare(np.bincount(ranks, minlength=4)).pvalue > 1e-3
