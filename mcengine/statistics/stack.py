"""Several graphs of one cell, on which a test is computed in one call.

On a small graph, calling a test from Python takes longer than its arithmetic does.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from mcengine._compiled import Floats
from mcengine.spectra import Spectrum, leading_eigenpairs
from mcengine.statistics.sample import Sample, SharedWork


class Stack(SharedWork):
    """No graph's value may depend on the others."""

    def __init__(self, samples: Sequence[Sample], work: dict[Hashable, Any] | None = None) -> None:
        self.samples, self._shared = samples, {} if work is None else work

    def solve(self, count: int) -> None:
        """Give new samples the spectra that were planned for them, without timing each."""
        spectra = [leading_eigenpairs(sample.residual, count) for sample in self.samples]
        key = "spectrum", count
        for sample, spectrum in zip(self.samples, spectra, strict=True):
            sample._shared[key] = spectrum
        self._shared["spectra", count] = spectra

    def spectra(self, count: int) -> list[Spectrum]:
        """Each sample's ``spectrum``."""
        size = max(count, self.samples[0]._planned)
        return self.shared(("spectra", size), _spectra, self.samples, count)

    def l1_norms(self, count: int) -> Floats:
        """A row for each sample, which must not be changed."""
        return self.shared(("rows of l1", count), _l1_norms, self, count)


def _spectra(samples: Sequence[Sample], count: int) -> list[Spectrum]:
    return [sample.spectrum(count) for sample in samples]


def _l1_norms(stack: Stack, count: int) -> Floats:
    norms = np.array(list(map(Sample._all_l1_norms, stack.samples, stack.spectra(count))))
    return norms if norms.shape[1] == count else norms[:, :count].copy()


def on_one(compute_stack: Callable[..., Floats]) -> Callable[..., float]:
    """The same test for one sample, which keeps what its tests share."""

    def compute(sample: Sample, **keywords: Any) -> float:
        return compute_stack(Stack((sample,), sample._shared), **keywords).item()

    return compute
