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
_BATCH_BYTES = 2_000_000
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
        self._numbers = range(0)
        self._drawn: list[tuple[Sample, Nodes]] = []
        self._rows: list[list[float]] = []

    def __call__(self, number: int, watch: Watch, timed: bool) -> Evaluation:
        if number >= self._numbers.stop and self._size > 1 and not timed:
            self._prepare(range(number, min(number + self._size, self._stop)))
        if (place := number - self._numbers.start) < len(self._rows):
            return self._evaluate.complete(self._rows[place], self._drawn[place], watch)
        return self._evaluate(self._sampler.samples(number), watch, timed)

    def _prepare(self, numbers: range) -> None:
        self._numbers, self._rows, drawn = numbers, [], self._drawn
        # Whatever fails here fails again in its own replicate, which records it.
        with suppress(Exception):
            # Freed all at once, the last batch would go back to the system and return as new pages.
            for place, number in enumerate(numbers):
                drawn[place : place + 1] = (self._sampler.sample(number),)
            self._rows = self._evaluate.begin([sample for sample, _ in drawn[: len(numbers)]])
