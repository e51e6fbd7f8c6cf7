"""Small replicates are drawn several at a time, then decomposed, and only then tested.

The code of a whole replicate does not fit in a core's caches and branch predictors, but that of
one stage does. Each graph is still drawn and solved alone, so no number depends on the batch.
"""

from collections.abc import Iterable
from contextlib import suppress

from mcengine._compiled import Nodes
from mcengine.simulation.replicate import GraphSampler
from mcengine.statistics.sample import Sample
from mcengine.study.scenario import Scenario

#: A batch's graphs and eigenvectors should stay in the L2 cache.
_BATCH_BYTES = 400_000
_LARGEST_BATCH = 16


def batch_size(scenario: Scenario) -> int:
    """1 wherever a replicate's time, warnings and failures must be watched as they happen."""
    if scenario.steps or scenario.timeout is not None or list(scenario.catalogue.functions()):
        return 1
    each = (16 if scenario.counts else 8) * scenario.pairs + 8 * scenario.n * scenario.eigenvectors
    return max(1, min(_LARGEST_BATCH, int(_BATCH_BYTES / (each + 8 * scenario.n))))


class Batches:
    """Gives what ``GraphSampler.samples`` does, for rising numbers below ``stop``."""

    def __init__(self, sampler: GraphSampler, size: int, eigenvectors: int, stop: int) -> None:
        self._sampler, self._size, self._eigenvectors = sampler, size, eigenvectors
        self._stop = stop
        self._ready: dict[int, tuple[Sample, Nodes]] = {}

    def samples(self, number: int) -> Iterable[tuple[Sample, Nodes]]:
        if self._size > 1 and not self._ready:
            self._prepare(range(number, min(number + self._size, self._stop)))
        ready = self._ready.pop(number, None)
        return self._sampler.samples(number) if ready is None else (ready,)

    def _prepare(self, numbers: range) -> None:
        # Whatever fails here fails again in its own replicate, which records it.
        with suppress(Exception):
            for number in numbers:
                (self._ready[number],) = self._sampler.samples(number)
            for sample, _ in self._ready.values() if self._eigenvectors else ():
                sample.spectrum(self._eigenvectors)
