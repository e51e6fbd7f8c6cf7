"""Low counts as repeated pairs."""

import numpy as np
import pytest

from mcengine.spectra import leading_eigenpairs, repeats
from mcengine.spectra.choice import route_of
from tests.spectra.awkward import assert_right, drawn


@pytest.mark.parametrize("rate", [0.02, 0.2, 3])
def test_each_pair_stands_once_for_each_count(rate):
    graph = drawn("erdos_renyi_count", 100, rate).graph
    many, matrix = repeats.repeated(graph, graph.weights.mean()), np.zeros((100, 100))
    np.add.at(matrix, (many.rows, many.cols), 1)
    np.testing.assert_array_equal(matrix, np.triu(graph.adjacency.toarray()))


@pytest.mark.parametrize("count", [2, 25])
@pytest.mark.parametrize("clique", [0, 20])
def test_the_solver_takes_low_counts_that_way(count, clique):
    residual = drawn("erdos_renyi_count", 400, 0.03, clique=clique)
    route = route_of(residual, count)[0]
    assert (route.method, route.repeated) == ("sliced", True)
    assert_right(leading_eigenpairs(residual, count), residual, count)


def test_too_little_room_is_an_error():
    with pytest.raises(ValueError, match="mean count"):
        repeats.repeated(drawn("erdos_renyi_count", 100, 3).graph, 1.5)
