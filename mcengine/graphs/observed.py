"""An observed network as the background of a study."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mcengine.errors import InputError
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Model, Plant
from mcengine.graphs.residual import Residual
from mcengine.graphs.rewiring import check_rewirable, rewire, total_weight
from mcengine.graphs.rewiring_expectation import rewired_expectation

#: A study treats its replicates as independent, so it walks further than a p-value needs to.
WALKS = 3


def observed_model(graph: Graph) -> Model:
    """The model whose graphs are rewirings of a loopless ``graph``. It ignores the density."""
    check_rewirable(graph)
    return Model(
        name="observed",
        counts=graph.weights is not None,
        background=partial(_background, graph),
        check=partial(_check, graph.n),
        expected_pairs=partial(_expected_pairs, total_weight(graph)),
    )


@dataclass(frozen=True)
class _Rewirings:
    observed: Graph

    def __call__(self, rng: np.random.Generator, plant: Plant | None = None) -> Residual:
        graph = self.observed
        for _ in range(WALKS):
            graph = rewire(graph, rng)
        if plant is not None:
            graph = plant(graph)
        # As for any real network, E[A] is estimated from degrees that include the anomaly.
        return Residual(graph, rewired_expectation(graph, np.zeros(graph.n, dtype=np.int32)))


def _background(graph: Graph, n: int, density: float, rng: np.random.Generator) -> _Rewirings:
    return _Rewirings(graph)


def _check(nodes: int, n: int, density: float) -> None:
    if n != nodes:
        raise InputError(f"n = {n}, but the observed network has {nodes} nodes. Leave n out.")


def _expected_pairs(total: float, n: int, density: float) -> float:
    return min(total, n * (n - 1) / 2)
