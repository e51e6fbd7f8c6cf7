"""Users' plain functions, dressed as the declarations that built-in ones have."""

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
from mcengine.spectra import Spectrum
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.sample import Sample
from mcengine.study import returns
from mcengine.study.declaration import Cell
from mcengine.study.functions import UserFunction


class _PrivateSample(Sample):
    """Shares a sample's work but hands out copies, so that no test alters another's input."""

    def __init__(self, sample: Sample) -> None:
        vars(self).update(vars(sample))
        self._original = sample
        #: Whether an eigenvector that was handed out is not unique; None if none was.
        self._repeated: bool | None = None

    def spectrum(self, count: int) -> Spectrum:
        spectrum = self._original.spectrum(count)
        self._repeated = self._repeated or spectrum.distinct < count
        return spectrum

    def eigenvalues(self, count: int) -> Floats:
        return self._original.eigenvalues(count)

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
            drawn, *extras = returned if isinstance(returned, tuple) and returned else (returned,)
            if len(extras) > 2:
                raise InputError(
                    f"{function.name} returned a tuple of {len(returned)}. Return the graph, "
                    "(graph, expected) or (graph, expected, communities)."
                )
            expected, communities = [*extras, None, None][:2]
            graph = _checked_graph(function.name, drawn, n, counts)
            if plant is not None:
                graph = plant(graph)
            expectation = _expectation(function.name, expected, graph)
            return Residual(graph, expectation, _communities(function.name, communities, n))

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


def afresh(sample: Sample) -> Sample:
    """The same graph, with nothing yet computed on it."""
    return Sample(sample.residual, sample._planned, cell=sample._cell, generator=sample._generator)


def call_test(
    function: UserFunction, sample: Sample, values: dict[str, Any]
) -> tuple[returns.Returned, bool | None]:
    """What a test returns, once a graph, and whether an eigenvector that it used repeats."""
    key = (function.name, *values.items())

    def supply(name: str) -> Any:
        if name == "cell":
            return Cell({**sample._cell, **values})
        if name == "expected":
            return sample.expected
        if name == "memory":
            return sample.carried((name, key), lambda memory: {} if memory is None else memory)
        assert sample._generator is not None
        generator = sample._generator
        return sample.carried((name, key), lambda rng: rng or generator(function.name))

    def call() -> tuple[returns.Returned, bool | None]:
        private = _PrivateSample(sample)
        returned = function(private, **values, **{name: supply(name) for name in function.supplied})
        return returns.parse(function.name, returned), private._repeated

    return sample.shared(key, call)


def as_statistic(name: str, function: UserFunction) -> Statistic:
    def compute(sample: Sample, **values: Any) -> float:
        numbers = call_test(function, sample, values)[0].numbers
        if function.output not in numbers:
            if list(numbers) == [None] and np.isnan(returns.as_number(name, numbers[None])):
                return np.nan  # One NaN may stand for all the named numbers.
            raise InputError(
                f"{function.name} must return the same names on every graph. Here it gave "
                f"{', '.join(map(str, filter(None, numbers))) or 'one unnamed number'}."
            )
        number = returns.as_number(name, numbers[function.output])
        if function.is_p_value and (number < 0 or number > 1 + 1e-9):
            raise InputError(f"{name} is declared a p-value, but it returned {number:g}.")
        return number

    def repeated(sample: Sample, **values: Any) -> bool:
        return bool(call_test(function, sample, values)[1])

    def suspects(sample: Sample, **values: Any) -> Nodes:
        nodes = call_test(function, sample, values)[0].suspects
        if nodes is None:
            raise InputError(
                f"{function.name} names no suspects. "
                "Return (value, nodes), or set localisation = false."
            )
        named = np.array(nodes)
        if named.size and (
            named.dtype.kind not in "iu" or named.min() < 0 or named.max() >= sample.n
        ):
            raise InputError(f"{function.name} must name suspects by number, from 0 to n - 1.")
        return np.unique(named).astype(np.int32)

    return Statistic(
        name=name,
        compute=compute,
        suspects=suspects,
        repeated=repeated if function.uses_eigenvectors else None,
        axes=tuple(function.axes),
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
        return Expectation.from_degrees(graph.degrees, is_estimated=True)
    values = np.array(expected.toarray() if sparse.issparse(expected) else expected, np.float64)
    shapes = {(), (graph.n,), (graph.n, graph.n)}
    if values.shape not in shapes or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"{name} must return, beside its graph, one expected weight for all pairs, "
            "n expected degrees or an n x n matrix of expected weights, none of them negative."
        )
    if values.ndim == 0:
        return Expectation(np.ones((1, graph.n)), values.reshape(1, 1))
    if values.ndim == 1:
        return Expectation.from_degrees(values)
    if not np.allclose(values, values.T):
        raise InputError(f"{name} returned a matrix of expected weights that is not symmetric.")
    # E[A] is a low-rank part less a sparse one, and the latter can hold any matrix.
    rows, cols = (part.astype(np.int32) for part in np.nonzero(np.triu(values)))
    negated = Graph(graph.n, rows, cols, -values[rows, cols])
    return Expectation(np.ones((1, graph.n)), np.zeros((1, 1)), negated)


def _communities(name: str, labels: Any, n: int) -> Nodes | None:
    if labels is None:
        return None
    labels = np.asarray([labels.get(i) for i in range(n)] if isinstance(labels, dict) else labels)
    if labels.shape != (n,) or labels.dtype == object:
        raise InputError(f"{name} must give its communities as one label for each of the n nodes.")
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)
