"""What the models share: pairing a graph with its expectation, weights, and checks."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from mcengine._compiled import Floats
from mcengine.errors import InputError
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Plant
from mcengine.graphs.residual import Expectation, Residual


@dataclass(frozen=True, eq=False)
class Sampler:
    """A background. With no known expectation, each graph's own degrees estimate one."""

    draw: Callable[[np.random.Generator], Graph]
    expectation: Expectation | None = None

    def __call__(self, rng: np.random.Generator, plant: Plant | None = None) -> Residual:
        graph = self.draw(rng)
        if plant is not None:
            graph = plant(graph)
        return Residual(graph, self.expectation or Expectation.from_degrees(graph.degrees))


def pareto_weights(levels: Floats, minimum: float, shape: float) -> Floats:
    # NumPy's vectorised power rounds differently from one processor to the next.
    return np.array([minimum * level ** (-1 / shape) for level in levels.tolist()])


def check_number(model: str, key: str, value: object, low: float, high: float, what: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(
            f"{key} = {value!r} is out of range for {model}, where it is {what}. "
            f"Use a number from {low:g} to {high:g}."
        )


def check_probability(model: str, density: float) -> None:
    check_number(model, "density", density, 0, 1, "a probability")
