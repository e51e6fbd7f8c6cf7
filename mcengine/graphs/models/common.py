"""What the models share: pairing a graph with its expectation, weights, and checks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.errors import InputError
from mcengine.graphs.bits import State, uniform
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Plant
from mcengine.graphs.residual import Expectation, Residual


@dataclass(frozen=True, eq=False)
class Sampler:
    """A background. With no known expectation, each graph's own degrees estimate one."""

    draw: Callable[[np.random.Generator], Graph]
    expectation: Expectation | None = None
    communities: Nodes | None = None
    #: For a model whose pairs depend on each other: ``path(persistence, rng)`` yields graphs for
    #: ever. Each has the law of ``draw``, and an edge lasts a step with about that chance.
    path: Callable[[float, np.random.Generator], Iterator[Graph]] | None = None

    def __call__(self, rng: np.random.Generator, plant: Plant | None = None) -> Residual:
        graph = self.draw(rng)
        if plant is not None:
            graph = plant(graph)
        expectation = self.expectation or Expectation.from_degrees(graph.degrees, is_estimated=True)
        return Residual(graph, expectation, self.communities)


def distinct_pairs(n: int) -> int:
    """The pairs of a graph without loops."""
    return n * (n - 1) // 2


def loopless_edges(n: int, density: float, **_: object) -> float:
    return distinct_pairs(n) * density


@kernel(forceinline=True)
def below(bound: int, state: State) -> int:
    """A uniform whole number from 0 to ``bound`` - 1."""
    return int(uniform(state) * bound)


def pareto_weights(levels: Floats, minimum: float, shape: float) -> Floats:
    # NumPy's vectorised power rounds differently from one processor to the next.
    return np.array([minimum * level ** (-1 / shape) for level in levels.tolist()])


def check_number(model: str, key: str, value: object, low: float, high: float, what: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(
            f"{key} = {value!r} is out of range for {model}, where it is {what}. "
            f"Use a number from {low:g} to {high:g}."
        )


def check_whole(model: str, key: str, value: float, low: int, high: int, what: str) -> None:
    check_number(model, key, value, low, high, what)
    if value != int(value):
        raise InputError(f"{key} = {value!r} is {what}. Use a whole number.")


def check_probability(model: str, density: float) -> None:
    check_number(model, "density", density, 0, 1, "a probability")
