"""Samples to put tests to: drawn from a model, written as a matrix, or given by eigenvectors."""

from functools import partial

import numpy as np

from mcengine.graphs.anomalies import ANOMALIES
from mcengine.graphs.convert import as_graph
from mcengine.graphs.graph import Graph
from mcengine.graphs.models import MODELS
from mcengine.graphs.residual import Expectation, Residual
from mcengine.spectra import Spectrum
from mcengine.statistics import Sample

#: Between them: sparse and dense, counts, capped probabilities, and an expectation of rank four.
BACKGROUNDS = {
    "sparse": ("erdos_renyi", 0.08, {}),
    "dense": ("erdos_renyi", 0.7, {}),
    "rmat": ("rmat", 0.1, {}),
    "capped": ("chung_lu", 0.3, {"degrees": np.geomspace(3, 60, 64)}),
    "blocks": ("block_model", 0.2, {"known_blocks": True}),
    "counts": ("erdos_renyi_count", 0.3, {}),
    "dense counts": ("erdos_renyi_count", 3, {}),
    "pareto": ("chung_lu_count", 0.2, {}),
    "millions": ("chung_lu_count", 300, {}),
}


def drawn(model, density, parameters=None, *, n=64, seed=0, planted=None, strength=1.0):
    rng = np.random.default_rng(seed)
    background = MODELS[model].background(n, density, rng, **(parameters or {}))
    if planted is None:
        return Sample(background(rng))
    nodes, counts = np.array(planted, np.int32), MODELS[model].counts
    plant = partial(ANOMALIES["dense"], nodes=nodes, rng=rng, strength=strength, counts=counts)
    return Sample(background(rng, plant))


def from_matrix(matrix, mean=None):
    """Every pair is expected ``mean`` times, or else as its ends' degrees suggest."""
    graph = as_graph(matrix)
    if mean is None:
        return Sample(Residual(graph, Expectation.from_degrees(graph.degrees)))
    return Sample(Residual(graph, Expectation(np.ones((1, graph.n)), np.array([[float(mean)]]))))


def renumbered(sample, new_numbers):
    def move(graph):
        ends = np.sort([new_numbers[graph.rows], new_numbers[graph.cols]], axis=0)
        return Graph(graph.n, *ends.astype(np.int32), graph.weights)

    old = sample.residual.expectation
    factors = np.ascontiguousarray(old.factors[:, np.argsort(new_numbers)])
    expectation = Expectation(factors, old.core, old.clipped and move(old.clipped))
    return Sample(Residual(move(sample.residual.graph), expectation))


class WithVectors(Sample):
    """Stands in for a graph whose leading eigenvectors are the rows of ``vectors``."""

    def __init__(self, vectors, noise=1e-9):
        vectors = np.array(vectors, np.float64, order="C")
        count, n = vectors.shape
        super().__init__(from_matrix(np.zeros((n, n))).residual)
        self._spectrum = Spectrum(np.arange(count, 0.0, -1), vectors, count, noise)

    def spectrum(self, count):
        return self._spectrum


def dense_eigenvectors(sample, count):
    """As rows, by LAPACK alone."""
    return np.linalg.eigh(sample.residual.dense())[1].T[::-1][:count]


def keywords(test, n, m=10):
    """What the engine would pass, with a made-up history."""
    m = min(m, n)
    given = {axis: {"k": 0.35, "m": m}[axis] for axis in test.axes}
    if test.fit_history:
        history = np.random.default_rng(0).normal(0.75 * np.sqrt(n), 0.2, (50, m))
        given["reference"] = test.fit_history(history)
    return given
