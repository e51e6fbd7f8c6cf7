"""Erdős–Rényi graphs, binary and count: every pair has the same mean."""

import math
from functools import partial

import numpy as np

from mcengine.graphs.model import Model
from mcengine.graphs.models.common import Sampler, check_number, check_probability
from mcengine.graphs.residual import Expectation
from mcengine.graphs.uniform_pairs import bernoulli_graph, pair_count, poisson_graph


def _constant(n: int, mean: float) -> Expectation:
    return Expectation(np.ones((1, n)), np.array([[float(mean)]]))


def _binary(n: int, density: float, rng: np.random.Generator) -> Sampler:
    return Sampler(partial(bernoulli_graph, n, density), _constant(n, density))


def _count(n: int, density: float, rng: np.random.Generator) -> Sampler:
    return Sampler(partial(poisson_graph, n, density), _constant(n, density))


def _check_rate(n: int, density: float) -> None:
    check_number("erdos_renyi_count", "density", density, 0, 1e12, "the mean count of a pair")


ERDOS_RENYI = Model(
    name="erdos_renyi",
    counts=False,
    background=_binary,
    check=lambda n, density: check_probability("erdos_renyi", density),
    expected_pairs=lambda n, density: pair_count(n) * density,
)

ERDOS_RENYI_COUNT = Model(
    name="erdos_renyi_count",
    counts=True,
    background=_count,
    check=_check_rate,
    expected_pairs=lambda n, density: -pair_count(n) * math.expm1(-density),
)
