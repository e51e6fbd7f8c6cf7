"""The cells that are measured, and mcengine's bare replicate loop on one of them."""

import sys
from typing import NamedTuple

from mcengine import Study
from mcengine._compiled import Nodes
from mcengine.simulation import blocks
from mcengine.simulation.evaluation import Evaluation, Evaluator
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.watching import Watch
from mcengine.statistics import Sample
from mcengine.study.definition import compiled

BINARY = ("erdos_renyi", "rmat", "chung_lu")
PAPER_SIZES = (128, 256, 512, 1024)
PAPER_DENSITIES = dict.fromkeys(BINARY, (0.01, 0.05, 0.1, 0.3)) | {
    "erdos_renyi_count": (0.2, 1, 3),
    "chung_lu_count": (0.133, 0.333, 1),
}
CHI_SQUARE_TESTS = ["chi2", "chi2_revised"]
L1_TESTS = ["l1_mean_sd", "l1_median_iqr", "l1_median_mad"]


def default_m(n: int) -> int:
    return 30 if n <= 256 else 50


class Cell(NamedTuple):
    model: str
    n: int
    density: float
    #: Eigenvectors: 2 stands for the chi-square tests, and more for the L1 tests with that m.
    count: int

    def study(self, replicates: int = 1, anomaly_size: int = 0, seed: int = 1) -> Study:
        grid = {"model": self.model, "n": self.n, "density": self.density}
        grid |= {"anomaly_size": anomaly_size} | ({} if self.count == 2 else {"m": self.count})
        tests = CHI_SQUARE_TESTS if self.count == 2 else L1_TESTS
        return Study(seed=seed, replicates=replicates, tests=tests, grid=grid)

    @property
    def work(self) -> str:
        return "chi-square" if self.count == 2 else f"m = {self.count}"


class Replicates:
    """Call it for more replicates of a one-cell study, computed as a worker computes them."""

    def __init__(self, study: Study) -> None:
        inner = compiled(study)
        (scenario,), (point,) = inner.scenarios, inner.design.points
        self.columns = inner.design.columns(point)
        self.draw = GraphSampler(scenario, "replicate")
        self._evaluate = Evaluator(scenario, self.columns, {})
        self._simulate = blocks.Replicates(scenario, self.columns, {}).simulator(sys.maxsize)
        self._next, self._watch = 0, Watch()

    def measure(self, sample: Sample, planted: Nodes) -> list[float]:
        return self._evaluate([(sample, planted)]).values

    def compute(self) -> Evaluation:
        result = self._simulate(self._next, self._watch, False)
        if result.failures:  # Or the time of failing would pass for the time of a replicate.
            raise next(iter(result.failures.values()))
        self._next += result.replicates
        return result

    def __call__(self) -> int:
        """How many were computed, since small ones come in batches."""
        return self.compute().replicates
