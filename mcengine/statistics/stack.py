"""The spectra of several graphs of one cell, on which a test is computed in one call.

On a small graph, calling a test from Python takes longer than its arithmetic does.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, kernel
from mcengine.spectra import Spectrum

Value = TypeVar("Value")
_UNKNOWN = object()


class SharedWork:
    _shared: dict[Hashable, Any]

    def shared(self, key: Hashable, compute: Callable[..., Value], *arguments: Any) -> Value:
        """Call ``compute`` once, for all the tests that ask by the same key."""
        value: Value = self._shared.get(key, _UNKNOWN)
        if value is _UNKNOWN:
            value = self._shared[key] = compute(*arguments)
        return value


class Stack(SharedWork):
    """Spectra with as many eigenpairs each. No graph's value may depend on the others."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self.spectra, self._shared = spectra, {}

    def l1_norms(self, count: int) -> Floats:
        """A new array, with a row for each graph. The spectra must have so many eigenpairs."""
        return self.shared("l1", self._all_l1_norms)[:, :count].copy()

    def _all_l1_norms(self) -> Floats:
        norms = np.empty((len(self.spectra), len(self.spectra[0].values)))
        for row, spectrum in enumerate(self.spectra):
            _fill_l1_norms(spectrum.vectors, norms, row)
        return norms


@kernel(allocates=False, fastmath={"reassoc"})
def _fill_l1_norms(vectors: NDArray[np.floating], norms: Floats, row: int) -> None:
    """Sum in fixed point, which is exact, so that the order of the nodes changes no bit."""
    count, n = vectors.shape
    unit = 2.0 ** math.floor(52 - math.log2(n) / 2)  # No norm exceeds sqrt(n).
    for index in range(count):
        total = 0.0
        for node in range(n):
            total += np.rint(abs(vectors[index, node]) * unit)
        norms[row, index] = total / unit
