"""Users' plain functions, dressed as the declarations that built-in ones have."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mcengine._compiled import Floats, Nodes
from mcengine.errors import InputError
from mcengine.graphs.anomalies import overlay
from mcengine.graphs.convert import as_graph
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Background, Model, Plant
from mcengine.graphs.residual import Expectation, Residual
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.sample import Sample
from mcengine.study.functions import UserFunction


class _PrivateSample(Sample):
    """Shares a sample's work but hands out copies, so that no test alters another's input."""

    def __init__(self, sample: Sample) -> None:
        vars(self).update(vars(sample))
        self._original = sample

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        return self._original.adjacency.copy()

    @cached_property
    def degrees(self) -> Floats:
        return self._original.degrees.copy()


def as_model(function: UserFunction, *, counts: bool) -> Model:
    def background(n: int, density: float, _: np.random.Generator, **values: Any) -> Background:
        def draw(rng: np.random.Generator, plant: Plant | None = None) -> Residual:
            returned = function(n, density, rng, **values)
            drawn, expected = returned if isinstance(returned, tuple) else (returned, None)
            graph = _checked_graph(function.name, drawn, n, counts)
            if plant is not None:
                graph = plant(graph)
            return Residual(graph, _expectation(function.name, expected, graph))

        return draw

    return Model(
        name=function.name,
        counts=counts,
        background=background,
        check=lambda n, density, **values: None,
        # What density means is the function's own affair; above 1 it is likely a mean degree.
        expected_pairs=lambda n, density, **values: n * density * (n if density <= 1 else 1) / 2,
    )


def as_anomaly(function: UserFunction) -> Callable[..., Graph]:
    def plant(
        graph: Graph,
        nodes: Nodes,
        rng: np.random.Generator,
        *,
        strength: float,
        counts: bool,
        **values: Any,
    ) -> Graph:
        drawn = function(nodes.size, strength, rng, **values)
        small = _checked_graph(function.name, drawn, nodes.size, counts)
        return overlay(graph, nodes, small, counts=counts)

    return plant


def as_statistic(function: UserFunction) -> Statistic:
    def call(sample: Sample, values: dict[str, Any]) -> tuple[Any, Any]:
        returned = sample.shared(
            (function.name, *values.items()), lambda: function(_PrivateSample(sample), **values)
        )
        return returned if isinstance(returned, tuple) else (returned, None)

    def compute(sample: Sample, **values: Any) -> float:
        value, _ = call(sample, values)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if math.isnan(number):
            raise InputError(f"{function.name} returned {value!r:.60}, not a number.")
        return number

    def suspects(sample: Sample, **values: Any) -> Nodes:
        _, nodes = call(sample, values)
        if nodes is None:
            raise InputError(
                f"{function.name} names no suspects. "
                "Return (value, nodes), or set localisation = false."
            )
        named = np.array(list(nodes))
        if named.size and (
            named.dtype.kind not in "iu" or named.min() < 0 or named.max() >= sample.n
        ):
            raise InputError(f"{function.name} must name suspects by number, from 0 to n - 1.")
        return np.unique(named).astype(np.int32)

    return Statistic(
        name=function.name, compute=compute, suspects=suspects, axes=tuple(function.axes)
    )


def _checked_graph(name: str, drawn: Any, n: int, counts: bool) -> Graph:
    graph = as_graph(drawn)
    if graph.n != n:
        raise InputError(f"{name} returned a graph of {graph.n} nodes where {n} were asked for.")
    if graph.weights is not None and not counts:
        raise InputError(
            f"{name} returned weighted edges for a binary model. Return edges of weight 1, "
            "or set counts = true under your model's model_parameters."
        )
    if counts and graph.weights is None:
        return Graph(n, graph.rows, graph.cols, np.ones(graph.rows.size))
    return graph


def _expectation(name: str, expected: Any, graph: Graph) -> Expectation:
    if expected is None:
        return Expectation.from_degrees(graph.degrees)
    values = np.array(expected, dtype=np.float64)
    if values.shape not in {(), (graph.n,)} or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"{name} must return, beside its graph, one expected weight for all pairs "
            "or n expected degrees."
        )
    if values.ndim == 0:
        return Expectation(np.ones((1, graph.n)), values.reshape(1, 1))
    return Expectation.from_degrees(values)
