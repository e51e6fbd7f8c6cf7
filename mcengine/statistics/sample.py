"""One graph as the tests see it."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import numpy as np
from scipy import sparse

from mcengine._compiled import Floats
from mcengine.graphs.residual import Residual
from mcengine.spectra import Spectrum, leading_eigenpairs

Value = TypeVar("Value")


class Sample:
    """A graph with its residual. Everything is computed on first use and shared between tests."""

    def __init__(self, residual: Residual, eigenvectors: int = 0) -> None:
        self.residual = residual
        self._planned = eigenvectors
        self._spectrum: Spectrum | None = None
        self._shared: dict[Hashable, Any] = {}

    @property
    def n(self) -> int:
        return self.residual.graph.n

    @property
    def adjacency(self) -> sparse.csr_array:
        return self.residual.graph.adjacency

    @property
    def degrees(self) -> Floats:
        return self.residual.graph.degrees

    def spectrum(self, count: int) -> Spectrum:
        """A decomposition with at least ``count`` eigenpairs."""
        if count > self._planned:
            # Kept apart, so that an undeclared request cannot change another test's numbers.
            return self.shared(("spectrum", count), lambda: leading_eigenpairs(self.residual, count))
        if self._spectrum is None:
            self._spectrum = leading_eigenpairs(self.residual, self._planned)
        return self._spectrum

    def eigenvalues(self, count: int) -> Floats:
        """The algebraically largest eigenvalues of the residual, in decreasing order."""
        return self.spectrum(count).values[:count]

    def eigenvectors(self, count: int) -> Floats:
        """Their unit eigenvectors, as the columns of an n x count array."""
        return np.asarray(self.spectrum(count).vectors[:count].T, dtype=np.float64)

    def l1_norms(self, count: int) -> Floats:
        spectrum = self.spectrum(count)
        norms: Floats = self.shared(
            ("l1", spectrum.values.size),
            lambda: np.abs(spectrum.vectors).sum(axis=1, dtype=np.float64),
        )
        return norms[:count]

    def shared(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Compute a value once for all the tests that ask for it by the same key."""
        if key not in self._shared:
            self._shared[key] = compute()
        return cast(Value, self._shared[key])
