"""Public files as their publishers saved them. They are not part of the project."""

from pathlib import Path

import pytest

from mcengine.networks import read_network

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "networks"


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the public network files are not here")
@pytest.mark.parametrize(
    ("name", "nodes", "pairs", "weight"),
    [
        ("CA-GrQc.txt", 5242, 14484, 14484),
        ("out.moreno_lesmis_lesmis", 77, 254, 820),
        ("chesapeake.mtx", 39, 170, 170),
        ("Ragusa16.mtx", 24, 58, 95),
        ("got-network.graphml", 107, 352, 4324),
        ("celegansneural.gml", 297, 2148, 8819),
        ("example_schoolmat.csv", 32, 88, 124),
        ("Workplace.csv", 92, 755, 9827),
        ("brock200_2.clq", 200, 9876, 9876),
    ],
)
def test_counts_agree_with_networkx_and_scipy(name, nodes, pairs, weight):
    graph = read_network(FOLDER / name).graph
    assert (graph.n, graph.rows.size, graph.degrees.sum() / 2) == (nodes, pairs, weight)
    assert (graph.weights is None) == (pairs == weight)
