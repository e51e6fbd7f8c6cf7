"""Residuals that trouble eigensolvers, and the check of an answer against dense ``eigh``."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from mcengine.graphs.anomalies import ANOMALIES
from mcengine.graphs.graph import Graph
from mcengine.graphs.models import MODELS
from mcengine.graphs.residual import Expectation, Residual

needs_openblas = pytest.mark.skipif(
    "openblas" not in np.show_config("dicts")["Build Dependencies"]["lapack"]["name"],
    reason="another LAPACK gives a null space another kind of basis",
)


def drawn(model, n, density, seed=0, clique=0):
    rng = np.random.default_rng(seed)
    background = MODELS[model].background(n, density, rng)
    if not clique:
        return background(rng)
    nodes = rng.choice(n, clique, replace=False).astype(np.int32)
    counts = MODELS[model].counts
    return background(
        rng, lambda graph: ANOMALIES["clique"](graph, nodes, rng, strength=1.0, counts=counts)
    )


def graph_of(matrix, *, weighted=False):
    upper = sparse.triu(sparse.coo_array(matrix), format="coo")
    weights = upper.data.astype(float) if weighted else None
    return Graph(upper.shape[0], upper.row.astype(np.int32), upper.col.astype(np.int32), weights)


def uniform(graph, mean):
    return Residual(graph, Expectation(np.ones((1, graph.n)), np.array([[float(mean)]])))


def modularity(graph):
    return Residual(graph, Expectation.from_degrees(graph.degrees))


def _random(n, degree, seed):
    return nx.fast_gnp_random_graph(n, degree / n, seed=seed)


def _padded(n, *parts):
    graph = nx.disjoint_union_all(parts)
    graph.add_nodes_from(range(n))
    return graph


SHAPES = {
    "empty": nx.empty_graph,
    "one edge": lambda n: _padded(n, nx.path_graph(2)),
    "complete": nx.complete_graph,
    "star": lambda n: nx.star_graph(n - 1),
    "path": nx.path_graph,
    "cycle": nx.cycle_graph,
    "bipartite": lambda n: nx.complete_bipartite_graph(n // 3, n - n // 3),
    "grid": lambda n: _padded(n, nx.grid_2d_graph(int(n**0.5), int(n**0.5))),
    "triangles": lambda n: _padded(n, *[nx.complete_graph(3)] * (n // 3)),
    "forest": lambda n: _random(n, 0.7, 1),
    "three copies": lambda n: _padded(n, *[_random(n // 3, 6, 2)] * 3),
    "cliques beside noise": lambda n: _padded(
        n, _random(n - 36, 5, 3), *[nx.complete_graph(12)] * 3
    ),
    "small cliques in noise": lambda n: _padded(
        n, _random(n - 15, 5, 3), *[nx.complete_graph(5)] * 3
    ),
}


def shaped(name, n):
    return graph_of(nx.to_scipy_sparse_array(SHAPES[name](n)))


def assert_right(spectrum, residual, count):
    matrix = residual.dense()
    values, columns = np.linalg.eigh(matrix)
    values, rows = values[::-1], columns.T[::-1]
    norm = max(np.abs(values).max(), 1e-3)
    vectors = spectrum.vectors.astype(float)

    assert spectrum.vectors.shape == (count, len(matrix))
    assert spectrum.vectors.flags.c_contiguous
    np.testing.assert_allclose(spectrum.values, values[:count], rtol=0, atol=2e-6 * norm)
    np.testing.assert_allclose(vectors @ vectors.T, np.eye(count), rtol=0, atol=1e-4)
    assert np.abs(vectors @ matrix - spectrum.values[:, None] * vectors).max() < 1e-5 * norm

    # Gaps near the solver's own threshold may be judged either way.
    gaps = np.append(-np.diff(values), np.inf)[:count] / norm
    surely, at_most = (np.argmax(np.append(gaps <= tie, True)) for tie in (1e-7, 1e-11))
    assert surely <= spectrum.distinct <= at_most
    norms, exact = np.abs(vectors).sum(axis=1), np.abs(rows).sum(axis=1)
    np.testing.assert_allclose(norms[:surely], exact[:surely], rtol=0, atol=5e-4)
    for ours, theirs in zip(vectors[: min(surely, 2)], rows, strict=False):
        error = np.abs(ours * np.sign(ours @ theirs) - theirs)
        assert (error <= spectrum.noise + 1e-7 * np.abs(theirs)).all()
