import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mcengine.errors import InputError
from mcengine.networks import read_network

CLUB = nx.karate_club_graph()
MATRIX = nx.to_numpy_array(CLUB)
FRAME = nx.to_pandas_edgelist(CLUB)
SQUARE = nx.to_pandas_adjacency(CLUB)

FORMS = {
    "networkx": CLUB,
    "networkx, both ways": CLUB.to_directed(),
    "numpy": MATRIX,
    "narrow integers": MATRIX.astype(np.uint8),
    "triangle": np.triu(MATRIX),
    "nested lists": MATRIX.tolist(),
    "sparse array": sparse.csr_array(MATRIX),
    "sparse matrix": sparse.lil_matrix(MATRIX),
    "edge list": FRAME,
    "edge list, floats": FRAME.astype(float),
    "edge list, categories": FRAME.astype(str).astype("category"),
    "edge list, unnamed": pd.DataFrame(FRAME.to_numpy()),
    "edge list, sorted": FRAME.sort_values("weight")[["weight", "target", "source"]],
    "adjacency": SQUARE.iloc[::-1],
    "adjacency without index_col": pd.read_csv(io.StringIO(SQUARE.to_csv())),
    "tuples": list(CLUB.edges(data="weight")),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_network(name):
    network = read_network(FORMS[name])
    assert network.labels == tuple(map(str, range(34)))
    np.testing.assert_array_equal(network.graph.adjacency.toarray(), MATRIX)


@pytest.mark.parametrize("source", [CLUB, MATRIX, FRAME])
@pytest.mark.parametrize("options", [{"edges": "binary"}, {"weight_column": "none"}])
def test_weights_can_be_set_aside(source, options):
    graph = read_network(source, **options).graph
    assert (graph.rows.size, graph.weights) == (78, None)


def test_an_array_of_edges_needs_its_format():
    with pytest.raises(InputError, match="format='edgelist'"):
        read_network(FRAME.to_numpy())
    assert read_network(FRAME.to_numpy(), format="edgelist").graph.weights.sum() == 231


def test_the_callers_matrix_is_left_as_it_was(edges):
    matrix = sparse.coo_array(([1.0, 2.0, 0.0], ([0, 0, 1], [1, 1, 2])), shape=(3, 3))
    assert edges(read_network(matrix)) == {"0~1": 3}
    assert matrix.data.tolist() == [1, 2, 0]


def test_parallel_edges_are_counts(edges):
    assert edges(read_network(nx.MultiGraph([(1, 2), (2, 1), (2, 3)]))) == {"1~2": 2, "2~3": 1}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nx.Graph(), "no edges"),
        (nx.Graph([(1, "1")]), "both written '1'"),
        (pd.DataFrame(), "empty"),
        (pd.DataFrame({"from": ["a", None], "to": ["b", "c"]}), "position 1 has no node"),
        (pd.DataFrame({"from": ["a"], "to": [["b", "c"]]}), "explode"),
        (pd.crosstab(FRAME.source, FRAME.target), "same labels"),
        (MATRIX / 2, "fractional.*--edges binary"),
        (-MATRIX, "negative.*--edges binary"),
        (np.where(MATRIX, MATRIX, np.nan), "NaN"),
        (MATRIX * 1j, "complex"),
        ([[0, 1, 0], [1, 0, 1], [0, 1, 0]], "format='matrix' or format='edgelist'"),
        (list(CLUB.edges(data=True)), "graph itself"),
        (sparse.coo_array((10**9, 10**9)), "too large"),
        ({1: [2]}, "cannot read a network from a dict"),
    ],
)
def test_what_cannot_be_read_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_network(source)
