"""Directions, repeats and loops, and the choice between binary and counts."""

import numpy as np
import pytest

from mcengine.networks import read_network

RING = [(node, (node + 1) % 20) for node in range(20)]
BOTH_WAYS = RING + [pair[::-1] for pair in RING]


@pytest.mark.parametrize(
    ("rows", "options", "total", "note"),
    [
        (RING, {}, None, "20 edges, binary"),
        (RING, {"edges": "count"}, 20, "counts totalling 20"),
        (BOTH_WAYS, {}, None, "counted once"),
        (BOTH_WAYS[1:], {}, None, "19 of 20 pairs listed both ways: directions reduced"),
        (BOTH_WAYS, {"directions": "sum"}, 40, "directions added"),
        (BOTH_WAYS[:25], {}, 25, "counts only because of 5 pairs"),
        (BOTH_WAYS[:25], {"directions": "max"}, None, "reduced to the larger"),
        ([*RING, (0, 1)], {}, 21, "counts only because of 1 pair"),
        (RING * 3, {}, 60, "40 repeats of a listed pair added"),
        (RING * 3, {"edges": "binary"}, None, "40 repeats of a listed pair ignored"),
        ([*RING, (3, 3), (3, 3)], {}, None, "2 self-loops dropped"),
    ],
)
def test_pairs_are_merged_as_reported(rows, options, total, note):
    network = read_network(rows, **options)
    weights = network.graph.weights
    assert network.graph.rows.size == 20
    assert (None if weights is None else weights.sum()) == total
    assert note in "\n".join(network.reading)


def test_a_weight_of_zero_or_a_loop_keeps_the_node_without_an_edge(edges):
    network = read_network([("a", "b", 2), ("b", "c", 0), ("d", "d", -0.5), ("e", "e", 1e300)])
    assert (edges(network), network.labels) == ({"a~b": 2}, ("a", "b", "c", "d", "e"))


def test_the_order_of_rows_changes_nothing():
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 30, (300, 3))
    one, other = (read_network(table.tolist()) for table in (rows, rng.permutation(rows)))
    expected = np.zeros((30, 30))
    np.add.at(expected, (rows[:, 0], rows[:, 1]), rows[:, 2])
    np.fill_diagonal(expected, 0)
    np.testing.assert_array_equal(one.graph.adjacency.toarray(), expected + expected.T)
    assert (one.labels, one.reading) == (other.labels, other.reading)
    for name in ("rows", "cols", "weights"):
        np.testing.assert_array_equal(getattr(one.graph, name), getattr(other.graph, name))
