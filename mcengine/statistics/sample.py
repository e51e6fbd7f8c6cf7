"""One graph as the tests see it."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy import sparse

from mcengine._compiled import Floats, Nodes
from mcengine.errors import InputError
from mcengine.graphs.residual import Residual
from mcengine.spectra import Spectrum, leading_eigenpairs
from mcengine.statistics.stack import SharedWork, Stack

if TYPE_CHECKING:
    import networkx

Value = TypeVar("Value")


class Sample(SharedWork):
    """One graph, as a test function receives it. Its nodes are numbered from 0 to n - 1.

    Everything is computed on first use and shared between the tests of a study, so treat
    ``adjacency`` and ``degrees`` as read-only. You never make a sample yourself: your test
    receives one, and `replay` returns one.

    Attributes
    ----------
    residual : operator
        The adjacency matrix less its expectation. ``sample.residual @ x`` multiplies by it, and
        ``sample.residual.dense()`` forms it.
    step : int
        In a study over time, the graph's place on its path, from 1.

    Examples
    --------
    >>> import mcengine
    >>> cell = {"model": "rmat", "density": 0.1, "anomaly_size": 8}
    >>> sample = mcengine.replay("quickstart.zarr", **cell).sample
    >>> def largest_degree(sample):
    ...     return sample.degrees.max(), [sample.degrees.argmax()]  # The value and its suspects.
    >>> value, suspects = largest_degree(sample)
    >>> len(suspects)
    1
    """

    def __init__(
        self,
        residual: Residual,
        eigenvectors: int = 0,
        *,
        cell: Mapping[str, Any] | None = None,
        generator: Callable[[str], np.random.Generator] | None = None,
        previous: "Sample | None" = None,
    ) -> None:
        self.residual = residual
        self.step: int = 1 if previous is None else previous.step + 1
        self._planned = eigenvectors
        self._cell = cell or {}
        self._generator = generator
        self._shared = {}
        self._memory: dict[Hashable, Any] = {} if previous is None else previous._memory
        # By the number of eigenpairs, so that each test is charged for the solves that it uses.
        self._solver_seconds: dict[int, float] = {}
        self._consulted: set[int] = set()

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

    @property
    def expected(self) -> Floats:
        """E[A], as a new dense n x n array."""
        return self.residual.expectation.dense()

    @property
    def communities(self) -> Nodes | None:
        """Each node's true community, numbered from 0, or None if the model gives none."""
        return None if self.residual.communities is None else self.residual.communities.copy()

    def to_networkx(self) -> "networkx.Graph":
        """Convert the graph for networkx.

        Returns
        -------
        networkx.Graph
            A new graph, loops included, with any counts as the edges' ``weight``.

        Examples
        --------
        >>> import mcengine
        >>> cell = {"model": "rmat", "density": 0.1, "anomaly_size": 8}
        >>> sample = mcengine.replay("quickstart.zarr", **cell).sample
        >>> len(sample.to_networkx())
        256
        """
        from mcengine.graphs.convert import to_networkx  # Built-in tests never load networkx.

        return to_networkx(self.residual.graph)

    def eigenvalues(self, count: int) -> Floats:
        """Compute the algebraically largest eigenvalues of the residual.

        Parameters
        ----------
        count : int
            How many, from 1 to n.

        Returns
        -------
        numpy.ndarray
            The eigenvalues, in decreasing order.

        Raises
        ------
        InputError
            If ``count`` is out of range.

        Examples
        --------
        >>> import mcengine
        >>> cell = {"model": "rmat", "density": 0.1, "anomaly_size": 8}
        >>> sample = mcengine.replay("quickstart.zarr", **cell).sample
        >>> sample.eigenvalues(3).shape
        (3,)
        """
        return self.spectrum(count).values[:count].copy()

    def eigenvectors(self, count: int) -> Floats:
        """Compute the eigenvectors of the residual's largest eigenvalues.

        Parameters
        ----------
        count : int
            How many, from 1 to n.

        Returns
        -------
        numpy.ndarray
            The unit eigenvectors, of arbitrary sign, as the columns of an n x count array.

        Raises
        ------
        InputError
            If ``count`` is out of range.

        Examples
        --------
        >>> import mcengine
        >>> cell = {"model": "rmat", "density": 0.1, "anomaly_size": 8}
        >>> sample = mcengine.replay("quickstart.zarr", **cell).sample
        >>> sample.eigenvectors(3).shape
        (256, 3)
        """
        return self.spectrum(count).vectors[:count].T.astype(np.float64)

    def l1_norms(self, count: int) -> Floats:
        """Compute the L1 norms of the leading eigenvectors.

        Parameters
        ----------
        count : int
            How many, from 1 to n.

        Returns
        -------
        numpy.ndarray
            The norms. One is 1 for a vector on a single node, and sqrt(n) for an even one.

        Raises
        ------
        InputError
            If ``count`` is out of range.

        Examples
        --------
        >>> import mcengine
        >>> cell = {"model": "rmat", "density": 0.1, "anomaly_size": 8}
        >>> sample = mcengine.replay("quickstart.zarr", **cell).sample
        >>> bool(1 <= sample.l1_norms(3).min() <= 16)
        True
        """
        norms: Floats = self._stack(count).l1_norms(count)[0]
        return norms

    def _stack(self, count: int) -> Stack:
        """Of this graph alone."""
        spectrum = self.spectrum(count)
        return self.shared(("stack", len(spectrum.values)), Stack, (spectrum,))

    def spectrum(self, count: int) -> Spectrum:
        """The solver's own result, with at least ``count`` eigenpairs."""
        # A request beyond the plan is solved apart, so that it cannot change other tests' numbers.
        size = count if count > self._planned else self._planned
        spectrum: Spectrum | None = self._shared.get(("spectrum", size))
        if spectrum is None or count < 1:
            spectrum = self._shared["spectrum", size] = self._solve(count, size)
        self._consulted.add(size)
        return spectrum

    def _solve(self, count: int, size: int) -> Spectrum:
        if not 1 <= count <= self.residual.graph.n:
            raise InputError(
                f"a test asked for {count} eigenvectors of a graph with {self.n} nodes. "
                f"Ask for 1 to {self.n}."
            )
        began = time.perf_counter()
        spectrum = leading_eigenpairs(self.residual, size)
        self._solver_seconds[size] = time.perf_counter() - began
        return spectrum

    def carried(self, key: Hashable, update: Callable[[Any], Value]) -> Value:
        """Call ``update`` once a step on what it returned at the last step, at first on None."""

        def advance() -> Value:
            self._memory[key] = value = update(self._memory.get(key))
            return value

        return self.shared(("carried", key), advance)


def on_one(compute_stack: Callable[..., Floats], eigenvectors: int | str) -> Callable[..., float]:
    """The same test for one sample. ``eigenvectors`` is as in a ``Statistic``."""

    def compute(sample: Sample, **keywords: Any) -> float:
        count = keywords[eigenvectors] if isinstance(eigenvectors, str) else eigenvectors
        return compute_stack(sample._stack(count), **keywords).item()

    return compute
