"""An undirected graph as a list of distinct pairs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mcengine._compiled import Floats, Nodes


@dataclass(frozen=True, eq=False)
class Graph:
    """Each pair stands once, in any order, with ``rows <= cols``; a loop is a pair too.

    ``weights`` is None for a binary graph.
    """

    n: int
    rows: Nodes
    cols: Nodes
    weights: Floats | None = None

    @cached_property
    def degrees(self) -> Floats:
        """Row sums of the adjacency matrix, in which a loop counts once."""
        return np.asarray(self.adjacency.sum(axis=1), dtype=np.float64)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric adjacency matrix."""
        weights = np.ones(self.rows.size) if self.weights is None else self.weights
        off = self.rows != self.cols
        rows = np.concatenate([self.rows, self.cols[off]])
        cols = np.concatenate([self.cols, self.rows[off]])
        values = np.concatenate([weights, weights[off]])
        return sparse.csr_array((values, (rows, cols)), shape=(self.n, self.n))
