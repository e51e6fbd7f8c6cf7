"""The egonet test: are some node's neighbours linked to each other far more than expected?"""

import math

import numpy as np
from scipy import special

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.dense_core import LEAST_EXPECTED, dense_core
from mcengine.statistics.neighbourhoods import expected_among_neighbours, observed_among_neighbours
from mcengine.statistics.sample import Sample

#: Smaller tails are computed in logs: SciPy's underflow, and at huge counts they lose digits.
_FAR_TAIL = 1e-3
#: From this count a saddlepoint is good to nine digits, while the series grows long.
_HUGE_COUNT = 1e6


def egonet_totals(sample: Sample) -> tuple[Floats, Floats]:
    """The observed and the expected weight among each node's neighbours."""
    residual = sample.residual
    return sample.shared(
        "egonet totals",
        lambda: (observed_among_neighbours(residual.graph), expected_among_neighbours(residual)),
    )


def poisson_surprise(observed: Floats, expected: Floats) -> Floats:
    """-log P(X >= observed), where X is Poisson with mean ``expected``.

    >>> poisson_surprise(np.array([0.0, 1.0, 500.0]), np.array([2.0, 2.0, 2.0])).round(3).tolist()
    [0.0, 0.145, 2266.753]
    """
    expected = np.maximum(expected, LEAST_EXPECTED)
    tails = np.ones(observed.size)
    some = observed > 0
    tails[some] = special.gammainc(observed[some], expected[some])
    surprises: Floats = np.abs(np.log(np.maximum(tails, _FAR_TAIL)))
    far, huge = tails < _FAR_TAIL, observed >= _HUGE_COUNT
    for chosen, method in (far & ~huge, _by_series), (far & huge, _by_saddlepoint):
        if chosen.any():
            surprises[chosen] = method(observed[chosen], expected[chosen])
    return surprises


def largest_surprise(sample: Sample) -> float:
    return float(_surprises(sample).max())


def egonet_core(sample: Sample) -> Nodes:
    """The dense core of the most surprising egonet; nobody, in a graph without triangles."""
    surprises = _surprises(sample)
    ego = int(surprises.argmax())
    if surprises[ego] == 0:
        return np.empty(0, np.int32)
    lists = sample.adjacency
    neighbours = lists.indices[lists.indptr[ego] : lists.indptr[ego + 1]]
    return dense_core(sample.residual, np.union1d(neighbours, [ego]).astype(np.int32))


def _surprises(sample: Sample) -> Floats:
    return sample.shared("egonet surprises", lambda: poisson_surprise(*egonet_totals(sample)))


@kernel()
def _by_series(observed: Floats, expected: Floats) -> Floats:
    """The tail is P(X = count) times 1 + mean / (count + 1) + ..."""
    surprises = np.empty(observed.size)
    for node in range(observed.size):
        count, mean = observed[node], expected[node]
        series, term, following = 1.0, 1.0, count + 1
        while term > 1e-17 * series:
            term *= mean / following
            series, following = series + term, following + 1
        surprises[node] = mean - count * math.log(mean) + math.lgamma(count + 1) - math.log(series)
    return surprises


def _by_saddlepoint(observed: Floats, expected: Floats) -> Floats:
    """Barndorff-Nielsen's adjusted root of the deviance is standard normal."""
    excess = (observed - expected) / expected
    root = np.sqrt(2 * observed * (np.log1p(excess) - excess / (1 + excess)))
    score = (observed - expected) / np.sqrt(observed)
    surprises: Floats = -special.log_ndtr(-root - np.log(score / root) / root)
    return surprises


TESTS = [Statistic(name="egonet", compute=largest_surprise, suspects=egonet_core)]
