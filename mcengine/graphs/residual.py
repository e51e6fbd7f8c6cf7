"""The residual B = A - E[A], held as sparse plus low rank."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine.graphs.graph import Graph


@dataclass(frozen=True, eq=False, init=False)
class Expectation:
    """E[A] = factors.T @ core @ factors - clipped.

    ``factors`` is r x n and ``core`` is symmetric r x r, with r = 1 for the paper's models.
    ``clipped`` holds the excess over 1 of the few pairs whose probability is capped.
    """

    factors: Floats
    core: Floats
    clipped: Graph | None = None
    #: Whether it comes from the one graph's own degrees, which leave other structure in B.
    is_estimated: bool = False

    def __init__(
        self,
        factors: Floats,
        core: Floats,
        clipped: Graph | None = None,
        is_estimated: bool = False,
    ) -> None:
        own = self.__dict__  # For speed, as in ``Graph``.
        own["factors"], own["core"] = factors, core
        own["clipped"], own["is_estimated"] = clipped, is_estimated

    @classmethod
    def from_degrees(cls, degrees: Floats, is_estimated: bool = False) -> "Expectation":
        """k k' / 2M, which is zero for an empty graph."""
        total, core = float(np.add.reduce(degrees)), np.empty((1, 1))
        core[0, 0] = 1.0 / total if total else 0.0
        expectation = cls(degrees[None], core, None, is_estimated)
        # Each replicate may have its own, and the cached property would take longer to find out.
        if degrees.dtype is core.dtype and degrees.strides == (8,):
            vars(expectation)["terms"] = core[0], expectation.factors
        return expectation

    @cached_property
    def terms(self) -> tuple[Floats, Floats]:
        """Strengths s and rows f that make the low-rank part the sum of s f f'."""
        if len(self.core) == 1:
            strengths = np.ascontiguousarray(self.core[0], np.float64)
            return strengths, np.ascontiguousarray(self.factors, np.float64)
        strengths, rotation = np.linalg.eigh(self.core)
        return strengths, rotation.T @ self.factors

    @cached_property
    def is_uniform(self) -> bool:
        """Whether every node has the same factors, as in an Erdős–Rényi graph."""
        first = self.factors[0]
        return bool(first[0] == first[-1] and (self.factors == self.factors[:, :1]).all())

    def dense(self) -> Floats:
        expected: Floats = self.factors.T @ (self.core @ self.factors)
        if self.clipped is not None:
            expected -= self.clipped.adjacency.toarray()
        return expected


@dataclass(frozen=True, eq=False, init=False)
class Residual:
    graph: Graph
    expectation: Expectation
    #: Each node's true community, numbered from 0, if the model has communities.
    communities: Nodes | None = None

    def __init__(
        self, graph: Graph, expectation: Expectation, communities: Nodes | None = None
    ) -> None:
        own = self.__dict__  # For speed, as in ``Graph``.
        own["graph"], own["expectation"], own["communities"] = graph, expectation, communities

    def dense(self) -> Floats:
        matrix: Floats = self.graph.adjacency.toarray() - self.expectation.dense()
        return matrix

    def __matmul__(self, vectors: Floats) -> Floats:
        low_rank = self.expectation
        product: Floats = self.graph.adjacency @ vectors
        product -= low_rank.factors.T @ (low_rank.core @ (low_rank.factors @ vectors))
        if low_rank.clipped is not None:
            product += low_rank.clipped.adjacency @ vectors
        return product
