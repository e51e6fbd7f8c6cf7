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

#: The graphs that are drawn in a row should stay in the L2 cache until they are solved.
_GROUP_BYTES, _LARGEST_GROUP = 400_000, 32
#: A batch's eigenvectors take no more than this, and its graphs a fraction of a second.
_BATCH_BYTES, _LARGEST_BATCH = 8_000_000, 128


def batch_sizes(scenario: Scenario) -> tuple[int, int]:
    """How many replicates are tested together, and how many of those are drawn in a row.

    Both are 1 wherever a replicate's time, warnings and failures must be watched as they happen.
    """
    if scenario.steps or scenario.timeout is not None or list(scenario.catalogue.functions()):
        return 1, 1
    graph = (16 if scenario.counts else 8) * scenario.pairs + 8 * scenario.n
    batch = _BATCH_BYTES / (graph / 4 + 8 * scenario.n * (scenario.eigenvectors + 8))
    group = _GROUP_BYTES / graph
    return max(1, min(_LARGEST_BATCH, int(batch))), max(1, min(_LARGEST_GROUP, int(group)))


class Batches:
    """Evaluates one replicate or several, each time from the next number below ``stop``."""

    def __init__(
        self, sampler: GraphSampler, evaluate: Evaluator, sizes: tuple[int, int], stop: int
    ) -> None:
        self._sampler, self._evaluate, self._stop = sampler, evaluate, stop
        self._size, self._group = sizes
        # Where some columns need the graphs, a batch is one group.
        if not evaluate.begins_all:
            self._size = min(sizes)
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
            self._solve()
            return self._evaluate.begin(self._spectra, len(self._numbers))
        except Exception:
            return None

    def _solve(self) -> None:
        """The last graphs and spectra are let go one at a time.

        Freed all at once, their memory would go back to the system and return as new pages.
        """
        generators, draw = self._sampler.generators(self._numbers), self._sampler.draw
        old_spectra, self._spectra, count = self._spectra, [], self._evaluate.eigenvectors
        for first in range(0, len(generators), self._group):
            old_graphs, self._drawn = self._drawn, []
            for rng in generators[first : first + self._group]:
                del old_graphs[-1:]
                self._drawn.append(draw(rng))
            for residual, _ in self._drawn if count else ():
                del old_spectra[-1:]
                self._spectra.append(leading_eigenpairs(residual, count))
