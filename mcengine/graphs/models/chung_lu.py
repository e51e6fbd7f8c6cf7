"""Chung–Lu graphs, binary and count: a pair's mean is the product of its nodes' weights."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcengine.errors import InputError
from mcengine.graphs.bits import uniforms
from mcengine.graphs.model import Model
from mcengine.graphs.models.common import Sampler, check_number, check_probability, pareto_weights
from mcengine.graphs.models.rmat import QUADRANTS
from mcengine.graphs.residual import Expectation
from mcengine.graphs.rmat import edge_count, rmat_sampler
from mcengine.graphs.uniform_pairs import pair_count
from mcengine.graphs.weighted_pairs import Tiling

Degrees = Sequence[float] | None

_SHAPE = 1.2
_C = 1.0


def _tiling(expectation: Expectation) -> Tiling:
    weights = expectation.factors[0]
    return Tiling.of(weights, np.zeros(weights.size, np.int32), expectation.core)


def _binary(n: int, density: float, rng: np.random.Generator, degrees: Degrees = None) -> Sampler:
    if degrees is None:
        weights = rmat_sampler(n, density, QUADRANTS)(rng).degrees
    else:
        weights = np.array(degrees, dtype=np.float64)
    expectation = Expectation.from_degrees(weights)
    tiling = _tiling(expectation)
    return Sampler(tiling.bernoulli_graph, replace(expectation, clipped=tiling.excess()))


def _check_binary(n: int, density: float, degrees: Degrees = None) -> None:
    check_probability("chung_lu", density)
    if degrees is None:
        return
    if np.asarray(degrees, dtype=object).ndim != 1:
        raise InputError(f"degrees = {degrees!r} is not a list. Give chung_lu one number a node.")
    if len(degrees) != n:
        raise InputError(
            f"degrees holds {len(degrees)} numbers but n = {n}. Give chung_lu one number a node."
        )
    for node, degree in enumerate(degrees):
        check_number("chung_lu", f"degrees[{node}]", degree, 0, n, "an expected degree")


def _binary_pairs(n: int, density: float, degrees: Degrees = None) -> float:
    return edge_count(n, density) if degrees is None else float(sum(degrees)) / 2


def _count(
    n: int, density: float, rng: np.random.Generator, shape: float = _SHAPE, c: float = _C
) -> Sampler:
    weights = pareto_weights(uniforms(rng, n), density, shape)
    expectation = Expectation(weights[None, :], np.array([[float(c)]]))
    return Sampler(_tiling(expectation).poisson_graph, expectation)


def _check_count(n: int, density: float, shape: float = _SHAPE, c: float = _C) -> None:
    check_number("chung_lu_count", "density", density, 0, 1e6, "the smallest weight of a node")
    check_number("chung_lu_count", "shape", shape, 0.5, 1e6, "the Pareto shape of the weights")
    check_number("chung_lu_count", "c", c, 0, 1e6, "the factor on every rate")


def _count_pairs(n: int, density: float, shape: float = _SHAPE, c: float = _C) -> float:
    weights = pareto_weights((np.arange(128) + 0.5) / 128, density, shape)
    return -pair_count(n) * float(np.expm1(-c * np.outer(weights, weights)).mean())


CHUNG_LU = Model(
    name="chung_lu",
    counts=False,
    background=_binary,
    check=_check_binary,
    expected_pairs=_binary_pairs,
    parameters={"degrees": None},
)

CHUNG_LU_COUNT = Model(
    name="chung_lu_count",
    counts=True,
    background=_count,
    check=_check_count,
    expected_pairs=_count_pairs,
    parameters={"shape": _SHAPE, "c": _C},
)
