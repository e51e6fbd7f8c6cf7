"""Small replicates are drawn several at a time, then decomposed, and then tested together.

The code of a whole replicate does not fit in a core's caches and branch predictors, but that of
one stage does. Each graph is still drawn and solved alone, so no number depends on the batch.
"""

from mcengine._compiled import Floats, Nodes
from mcengine.graphs.residual import Residual
from mcengine.simulation.evaluation import Evaluation, Evaluator
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.watching import Watch
from mcengine.spectra import Spectrum, leading_eigenpairs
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
    """Evaluates one replicate or several, each time from the next number below ``stop``."""

    def __init__(self, sampler: GraphSampler, evaluate: Evaluator, size: int, stop: int) -> None:
        self._sampler, self._evaluate, self._size, self._stop = sampler, evaluate, size, stop
        self._numbers = range(0)
        self._drawn: list[tuple[Residual, Nodes]] = []
        self._spectra: list[Spectrum] = []
        self._rows: Floats | None = None

    def __call__(self, number: int, watch: Watch, timed: bool) -> Evaluation:
        if number not in self._numbers and self._size > 1 and not timed:
            self._numbers = range(number, min(number + self._size, self._stop))
            self._rows = self._begin()
        if self._rows is None or number not in self._numbers:
            return self._evaluate(self._sampler.samples(number), watch, timed)
        if self._evaluate.begins_all:
            return Evaluation(self._rows.ravel().tolist(), replicates=len(self._rows))
        place = number - self._numbers.start
        residual, planted = self._drawn[place]
        sample = self._sampler.sample(number, residual)
        if self._spectra:
            sample.shared(("spectrum", self._evaluate.eigenvectors), lambda: self._spectra[place])
        return self._evaluate.complete(self._rows[place].tolist(), sample, planted, watch)

    def _begin(self) -> Floats | None:
        """None if anything fails. It then fails again in its own replicate, which records it."""
        try:
            self._drawn = self._sampler.batch(self._numbers, self._drawn)
            spent, self._spectra, count = self._spectra, [], self._evaluate.eigenvectors
            for residual, _ in self._drawn if count else ():
                del spent[-1:]
                self._spectra.append(leading_eigenpairs(residual, count))
            return self._evaluate.begin(self._spectra, len(self._drawn))
        except Exception:
            return None
