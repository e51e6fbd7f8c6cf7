import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from mcengine.errors import InputError
from mcengine.graphs.convert import as_graph, to_networkx
from mcengine.graphs.graph import Graph
from tests.graphs.laws import matrix

PAIRS = st.lists(st.sampled_from([(i, j) for i in range(7) for j in range(i, 7)]), unique=True)


@settings(derandomize=True, deadline=None)
@given(pairs=PAIRS, weighted=st.booleans(), in_order=st.booleans())
def test_adjacency_degrees_and_conversions_agree_with_scipy(pairs, weighted, in_order):
    rows, cols = np.array(sorted(pairs) if in_order else pairs, np.int32).reshape(-1, 2).T.copy()
    graph = Graph(7, rows, cols, np.arange(rows.size) + 2.0 if weighted else None)
    dense = matrix(graph)
    for part in ("indptr", "indices", "data"):
        expected = getattr(sparse.csr_array(dense), part)
        np.testing.assert_array_equal(getattr(graph.adjacency, part), expected)
    np.testing.assert_array_equal(graph.degrees, dense.sum(axis=1))
    for source in (dense, sparse.coo_matrix(dense), to_networkx(graph)):
        np.testing.assert_array_equal(matrix(as_graph(source)), dense)
        assert (as_graph(source).weights is None) == (not weighted or not pairs)


def test_numbered_networkx_nodes_keep_their_numbers():
    np.testing.assert_array_equal(as_graph(nx.Graph([(2, 0), (2, 1)])).degrees, [1, 1, 2])


def test_parallel_edges_become_counts():
    assert as_graph(nx.MultiGraph([("a", "b"), ("b", "a")])).weights.tolist() == [2]


def test_a_users_matrix_is_left_alone():
    source = sparse.csr_array(([0.0, 1.0], [0, 1], [0, 1, 2]))
    assert as_graph(source).rows.tolist() == [1]
    assert source.nnz == 2


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\)"),
        ([[0, 1], [0, 0]], "not symmetric"),
        (nx.DiGraph([(0, 1)]), "not symmetric"),
        ([[-1]], "weight -1"),
        ([[np.nan]], "weight nan"),
        ([[1j]], "real numbers"),
        ([[1], [1, 2]], "cannot read this list"),
        (None, "cannot read this NoneType"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "not a number"),
    ],
)
def test_what_is_no_graph_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        as_graph(source)
