"""Small replicates are drawn several at a time, then decomposed, and then tested together.

The code of a whole replicate does not fit in a core's caches and branch predictors, but that of
one stage does. Each graph is still drawn and solved alone, so no number depends on the batch.
"""

from contextlib import suppress

from mcengine._compiled import Nodes
from mcengine.simulation.evaluation import Evaluation, Evaluator
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.watching import Watch
from mcengine.statistics.sample import Sample
from mcengine.study.scenario import Scenario

#: A batch's graphs and eigenvectors should stay in the cache.
_BATCH_BYTES = 3_000_000
_LARGEST_BATCH = 32


def batch_size(scenario: Scenario) -> int:
    """1 wherever a replicate's time, warnings and failures must be watched as they happen."""
    if scenario.steps or scenario.timeout is not None or list(scenario.catalogue.functions()):
        return 1
    each = (16 if scenario.counts else 8) * scenario.pairs + 8 * scenario.n * scenario.eigenvectors
    return max(1, min(_LARGEST_BATCH, int(_BATCH_BYTES / (each + 8 * scenario.n))))


class Batches:
    """Evaluates replicates, for rising numbers below ``stop``."""

    def __init__(self, sampler: GraphSampler, evaluate: Evaluator, size: int, stop: int) -> None:
        self._sampler, self._evaluate, self._size, self._stop = sampler, evaluate, size, stop
        self._first = self._next = 0
        self._samples: list[Sample] = []
        self._planted: list[Nodes] = []
        self._rows: list[list[float]] = []

    def __call__(self, number: int, watch: Watch, timed: bool) -> Evaluation:
        if number >= self._next and self._size > 1 and not timed:
            self._prepare(number)
        if (place := number - self._first) >= len(self._rows):
            return self._evaluate(self._sampler.samples(number), watch, timed)
        if self._evaluate.begins_all:
            return Evaluation(self._rows[place], {}, {}, {})
        drawn = self._samples[place], self._planted[place]
        return self._evaluate.complete(self._rows[place], drawn, watch)

    def _prepare(self, first: int) -> None:
        self._first, self._next, self._rows = first, min(first + self._size, self._stop), []
        # Whatever fails here fails again in its own replicate, which records it.
        with suppress(Exception):
            numbers = range(first, self._next)
            self._samples, self._planted = self._sampler.batch(numbers, self._samples)
            self._rows = self._evaluate.begin(self._samples)
