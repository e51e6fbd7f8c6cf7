"""The largest eigenvalue of the residual, as a test."""

from mcengine._compiled import Nodes
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.sample import Sample
from mcengine.statistics.standouts import standouts


def largest_eigenvalue(sample: Sample) -> float:
    return float(sample.eigenvalues(1)[0])


def leading_support(sample: Sample) -> Nodes:
    return standouts(sample.eigenvectors(1)[:, 0])


TESTS = [
    Statistic(
        name="largest_eigenvalue",
        compute=largest_eigenvalue,
        suspects=leading_support,
        eigenvectors=1,
    )
]
