"""The egonet test: are some node's neighbours linked to each other far more than expected?"""

import math

import numpy as np
from scipy import special

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.dense_core import dense_core
from mcengine.statistics.neighbourhoods import expected_among_neighbours, observed_among_neighbours
from mcengine.statistics.sample import Sample

#: Smaller tails are summed in logs, which neither underflows nor loses digits at huge counts.
_FAR_TAIL = 1e-3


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
    tails = np.ones(observed.size)
    some = observed > 0
    tails[some] = special.gammainc(observed[some], expected[some])
    return _negative_logs(tails, observed, expected)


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
def _negative_logs(tails: Floats, observed: Floats, expected: Floats) -> Floats:
    surprises = np.empty(tails.size)
    for node in range(tails.size):
        count, mean = observed[node], expected[node]
        if tails[node] >= _FAR_TAIL:
            surprises[node] = abs(math.log(tails[node]))
            continue
        # The tail is P(X = count) times 1 + mean / (count + 1) + ...
        series, term, following = 1.0, 1.0, count + 1
        while term > 1e-17 * series:
            term *= mean / following
            series, following = series + term, following + 1
        surprises[node] = mean - count * np.log(mean) + math.lgamma(count + 1) - math.log(series)
    return surprises


TESTS = [Statistic(name="egonet", compute=largest_surprise, suspects=egonet_core)]
