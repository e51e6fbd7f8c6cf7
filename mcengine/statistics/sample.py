"""One graph as the tests see it."""

import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mcengine._compiled import Floats, kernel
from mcengine.errors import InputError
from mcengine.graphs.residual import Residual
from mcengine.spectra import Spectrum, leading_eigenpairs

if TYPE_CHECKING:
    import networkx

Value = TypeVar("Value")


class Sample:
    """One graph, as a test function receives it. Its nodes are numbered from 0 to n - 1.

    Everything is computed on first use and shared between the tests of a study, so treat
    ``adjacency`` and ``degrees`` as read-only. ``residual`` is the adjacency matrix less its
    expectation: ``sample.residual @ x`` multiplies by it and ``sample.residual.dense()`` forms it.

    >>> def largest_degree(sample):
    ...     return sample.degrees.max(), [sample.degrees.argmax()]  # The value and its suspects.
    """

    def __init__(self, residual: Residual, eigenvectors: int = 0) -> None:
        self.residual = residual
        self._planned = eigenvectors
        self._shared: dict[Hashable, Any] = {}

    def __repr__(self) -> str:
        return f"<Sample: {self.n} nodes, {self.residual.graph.rows.size} connected pairs>"

    @property
    def n(self) -> int:
        """The number of nodes."""
        return self.residual.graph.n

    @property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric adjacency matrix, of ones or of counts. Its diagonal holds the loops."""
        return self.residual.graph.adjacency

    @property
    def degrees(self) -> Floats:
        """The row sums of ``adjacency``, in which a loop counts once."""
        return self.residual.graph.degrees

    def to_networkx(self) -> "networkx.Graph":
        """A new networkx graph, loops included, with any counts as the edges' ``weight``."""
        from mcengine.graphs.convert import to_networkx  # Built-in tests never load networkx.

        return to_networkx(self.residual.graph)

    def eigenvalues(self, count: int) -> Floats:
        """The ``count`` algebraically largest eigenvalues of the residual, in decreasing order."""
        return self.spectrum(count).values[:count].copy()

    def eigenvectors(self, count: int) -> Floats:
        """Their unit eigenvectors, of arbitrary sign, as the columns of an n x count array."""
        return self.spectrum(count).vectors[:count].T.astype(np.float64)

    def l1_norms(self, count: int) -> Floats:
        """The L1 norms of those eigenvectors: 1 on a single node, sqrt(n) when evenly spread."""
        spectrum = self.spectrum(count)
        norms = self.shared(("l1", spectrum.values.size), lambda: _l1_norms(spectrum.vectors))
        return norms[:count].copy()

    def spectrum(self, count: int) -> Spectrum:
        """The solver's own result, with at least ``count`` eigenpairs."""
        # A request beyond the plan is solved apart, so that it cannot change other tests' numbers.
        size = max(count, self._planned)
        if not 1 <= count <= self.n:
            raise InputError(
                f"a test asked for {count} eigenvectors of a graph with {self.n} nodes. "
                f"Ask for 1 to {self.n}."
            )
        return self.shared(("spectrum", size), lambda: leading_eigenpairs(self.residual, size))

    def shared(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Call ``compute()`` once on this graph, for all the tests that ask by the same key."""
        if key not in self._shared:
            self._shared[key] = compute()
        value: Value = self._shared[key]
        return value


@kernel(fastmath={"reassoc"})
def _l1_norms(vectors: NDArray[np.floating]) -> Floats:
    """Sum in fixed point, which is exact, so that the order of the nodes changes no bit."""
    count, n = vectors.shape
    unit = 2.0 ** math.floor(52 - math.log2(n) / 2)  # No norm exceeds sqrt(n).
    norms = np.empty(count)
    for index in range(count):
        total = 0.0
        for node in range(n):
            total += np.rint(abs(vectors[index, node]) * unit)
        norms[index] = total / unit
    return norms
