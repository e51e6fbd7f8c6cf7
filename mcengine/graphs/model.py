"""What a random-graph model declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Residual


class Background(Protocol):
    """A model at one n and density, with whatever all its replicates share already drawn."""

    def __call__(self, rng: np.random.Generator, plant: "Plant | None" = None) -> Residual:
        """Draw a graph, pass it through ``plant`` if given, and pair it with its expectation."""


Plant = Callable[[Graph], Graph]


@dataclass(frozen=True, kw_only=True)
class Model:
    """Each callable takes ``(n, density)`` first and the model's parameters as keywords."""

    name: str
    counts: bool
    #: Also takes ``rng`` third: the stream for what replicates share, such as a degree sequence.
    background: Callable[..., Background]
    #: Raises InputError naming the key, the value and the remedy.
    check: Callable[..., None]
    #: Roughly how many distinct pairs a graph has, for estimates of time and memory.
    expected_pairs: Callable[..., float]
    #: Every parameter with its default.
    parameters: Mapping[str, Any] = field(default_factory=dict)
