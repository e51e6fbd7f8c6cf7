"""Rewiring against exact enumeration, and the fits against the totals that they must match."""

import itertools
import math
import pickle
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from mcengine.errors import InputError
from mcengine.graphs import rewiring
from mcengine.graphs.bits import new_state
from mcengine.graphs.graph import Graph
from mcengine.graphs.observed import observed_model
from mcengine.graphs.rewiring import check_rewirable, rewire
from mcengine.graphs.rewiring_expectation import fit_pairs, rewired_expectation
from mcengine.graphs.rewiring_tables import hypergeometric


def from_matrix(matrix, *, counts):
    rows, cols = np.nonzero(np.triu(matrix, 1))
    weights = matrix[rows, cols].astype(float) if counts else None
    return Graph(len(matrix), rows.astype(np.int32), cols.astype(np.int32), weights)


def from_edges(n, edges, *, counts):
    matrix = np.zeros((n, n))
    for a, b in edges.split():
        matrix[int(a), int(b)] += 1
    return from_matrix(matrix + matrix.T, counts=counts)


def state(graph):
    weights = np.ones(graph.rows.size) if graph.weights is None else graph.weights
    pairs = zip(graph.rows.tolist(), graph.cols.tolist(), weights, strict=True)
    return tuple(pair for *ends, weight in pairs for pair in [tuple(ends)] * int(weight))


def exact_law(graph, blocks):
    def totals(edges):
        between = Counter(tuple(sorted((blocks[a], blocks[b]))) for a, b in edges)
        return Counter(itertools.chain(*edges)), between

    choose = (
        itertools.combinations if graph.weights is None else itertools.combinations_with_replacement
    )
    start = state(graph)
    ends, wanted = sorted(itertools.chain(*start)), totals(start)
    weights = {
        edges: 1 / math.prod(map(math.factorial, Counter(edges).values()))
        for edges in choose(itertools.combinations(range(graph.n), 2), len(start))
        if sorted(itertools.chain(*edges)) == ends and totals(edges) == wanted
    }
    return {edges: weight / sum(weights.values()) for edges, weight in weights.items()}


CASES = {
    "sparse": (6, "01 02 03 12 34 45", False, [0] * 6),
    "dense": (6, "01 02 03 04 12 13 15 24 35 45", False, [0] * 6),
    "blocks": (6, "01 02 13 24 34 45 05", False, [0, 0, 0, 1, 1, 1]),
    "counts": (5, "01 01 01 23 23 24 04", True, [0] * 5),
    "count blocks": (5, "01 01 03 23 24 34 14", True, [0, 0, 0, 1, 1]),
}


@pytest.mark.parametrize(
    ("case", "tables"),
    [*((case, False) for case in CASES), ("counts", True), ("count blocks", True)],
)
def test_the_chain_visits_every_graph_as_often_as_it_should(case, tables, monkeypatch):
    if tables:
        monkeypatch.setattr(rewiring, "EVENTS_PER_CELL", 0)
    n, edges, counts, blocks = CASES[case]
    graph, rng = from_edges(n, edges, counts=counts), np.random.default_rng(0)
    law, seen, draws = exact_law(graph, blocks), Counter(), 1500
    for _ in range(draws):
        for _ in range(12 if tables else 3):
            graph = rewire(graph, rng, blocks=np.int32(blocks))
        seen[state(graph)] += 1
    assert len(law) > 5
    assert set(seen) <= set(law)
    fit = stats.chisquare([seen[key] for key in law], [draws * law[key] for key in law])
    assert fit.pvalue > 1e-3


@pytest.mark.parametrize(("case", "tables"), [("blocks", False), ("count blocks", True)])
def test_a_walk_too_short_to_mix_is_still_reversible(case, tables, monkeypatch):
    monkeypatch.setattr(rewiring, "SWAPS_PER_EDGE", 0.2)
    monkeypatch.setattr(rewiring, "EVENTS_PER_CELL", 0)
    n, edges, counts, blocks = CASES[case]
    law, rng = exact_law(from_edges(n, edges, counts=counts), blocks), np.random.default_rng(0)
    flows = Counter()
    for start, visits in zip(law, rng.multinomial(6000, list(law.values())), strict=True):
        graph = from_edges(n, " ".join(f"{a}{b}" for a, b in start), counts=counts)
        flows.update(
            (start, state(rewire(graph, rng, blocks=np.int32(blocks)))) for _ in range(visits)
        )
    both_ways = [(flows[a, b], flows[b, a]) for a, b in itertools.combinations(law, 2)]
    terms = [(there - back) ** 2 / (there + back) for there, back in both_ways if there + back]
    assert len(terms) > 5
    assert stats.chi2.sf(sum(terms), len(terms)) > 1e-3


def random_graph(n, rate, *, counts):
    rng = np.random.default_rng(n)
    activity = rng.uniform(0.4, 1.6, n)
    matrix = rng.poisson(rate * np.outer(activity, activity))
    return from_matrix(matrix, counts=counts), rng.integers(3, size=n, dtype=np.int32)


KINDS = [(0.05, False), (2.0, False), (0.5, True), (1e10, True)]


@pytest.mark.parametrize(("rate", "counts"), KINDS)
def test_degrees_and_block_totals_are_kept(rate, counts):
    graph, blocks = random_graph(120, rate, counts=counts)
    rewired = rewire(graph, np.random.default_rng(0), blocks=blocks)
    member = np.eye(3)[blocks]
    assert np.array_equal(rewired.degrees, graph.degrees)
    assert np.array_equal(
        member.T @ rewired.adjacency @ member, member.T @ graph.adjacency @ member
    )
    assert np.all(rewired.rows < rewired.cols)
    assert np.all(np.diff(rewired.rows * graph.n + rewired.cols) > 0)
    assert (rewired.adjacency != graph.adjacency).nnz > graph.rows.size / 2


@pytest.mark.parametrize(("rate", "counts"), KINDS)
def test_the_fit_matches_degrees_and_block_totals(rate, counts):
    graph, blocks = random_graph(60, rate, counts=counts)
    model = fit_pairs(graph, blocks)
    activity = model.activity[model.kinds]
    expected = np.outer(activity, activity) * model.affinity[np.ix_(blocks, blocks)]
    expected = expected if counts else expected / (1 + expected)
    np.fill_diagonal(expected, 0)
    member = np.eye(3)[blocks]
    for fitted in (expected, rewired_expectation(graph, blocks).dense()):
        between = member.T @ graph.adjacency @ member
        assert np.all(np.abs(fitted.sum(axis=1) - graph.degrees) <= 0.1 * graph.degrees**0.5)
        assert np.all(np.abs(member.T @ fitted @ member - between) <= 0.1 * between**0.5)


@pytest.mark.parametrize(
    ("total", "marked", "draws"),
    [(20, 7, 15), (60, 45, 40), (100, 30, 20), (5000, 4000, 60), (10**5, 30_000, 70_000)],
)
def test_hypergeometric_draws_follow_their_law(total, marked, draws):
    rng, law = np.random.default_rng(0), stats.hypergeom(total, marked, draws)
    values = np.array([hypergeometric(total, marked, draws, new_state(rng)) for _ in range(5000)])
    support, position = np.unique(values, return_inverse=True)
    uniform = law.cdf(support)[position] - rng.random(values.size) * law.pmf(support)[position]
    assert stats.kstest(uniform, "uniform").pvalue > 1e-3


def test_hypergeometric_draws_stay_accurate_for_huge_totals():
    rng, total = np.random.default_rng(0), 10**15
    values = np.array(
        [hypergeometric(total, total // 4, total // 2, new_state(rng)) for _ in range(5000)]
    )
    assert stats.kstest((values - total // 8) / (total * 3 / 64) ** 0.5, "norm").pvalue > 1e-3


@pytest.mark.parametrize(("n", "weight"), [(10_000, 1e9), (2, 1e18)])
def test_counts_too_large_to_rewire_are_refused(n, weight):
    with pytest.raises(InputError, match="--edges binary"):
        check_rewirable(Graph(n, np.int32([0]), np.int32([1]), np.array([weight])))


@pytest.mark.parametrize("counts", [False, True])
def test_an_observed_network_is_a_background(counts):
    graph, _ = random_graph(40, 0.2, counts=counts)
    model, rng = pickle.loads(pickle.dumps(observed_model(graph))), np.random.default_rng(0)
    background = model.background(40, 0.2, rng)
    drawn = background(rng).graph
    assert model.counts == counts
    assert np.array_equal(drawn.degrees, graph.degrees)
    assert state(drawn) != state(graph)

    denser, _ = random_graph(40, 0.6, counts=counts)
    planted = background(rng, lambda _: denser)
    assert planted.graph is denser
    assert planted.expectation.dense().sum(axis=1) == pytest.approx(denser.degrees, abs=0.1)
    with pytest.raises(InputError, match="has 40 nodes"):
        model.check(41, 0.2)
