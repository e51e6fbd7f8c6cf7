"""A degree-corrected block model: unequal degrees, and communities of equal size."""

import math

import numpy as np

from mcengine.errors import InputError
from mcengine.graphs.model import Model
from mcengine.graphs.models.common import Sampler, check_number, check_probability, pareto_weights
from mcengine.graphs.residual import Expectation
from mcengine.graphs.uniform_pairs import pair_count
from mcengine.graphs.weighted_pairs import Tiling

_BLOCKS = 4
_MIXING = 0.5
_SHAPE = 3.0
_MOST_BLOCKS = 64


def _background(
    n: int,
    density: float,
    rng: np.random.Generator,
    blocks: int = _BLOCKS,
    mixing: float = _MIXING,
    shape: float = _SHAPE,
    known_blocks: bool = False,
) -> Sampler:
    blocks = int(blocks)
    # Evenly spaced quantiles are dealt to the blocks in turn, so that the blocks are alike.
    dealt = np.argsort(np.arange(n) % blocks, kind="stable")
    block = (dealt % blocks).astype(np.int32)
    weights = pareto_weights((dealt + 0.5) / n, 1.0, shape)
    totals = np.bincount(block, weights)
    total = math.fsum(totals)
    core = (mixing / total + np.diag((1 - mixing) / totals)) * (density * n * n / total)
    tiling = Tiling.of(weights, block, core)
    if not known_blocks:
        return Sampler(tiling.bernoulli_graph)
    factors = weights * (block == np.arange(blocks)[:, None])
    return Sampler(tiling.bernoulli_graph, Expectation(factors, core, tiling.excess()))


def _check(
    n: int,
    density: float,
    blocks: int = _BLOCKS,
    mixing: float = _MIXING,
    shape: float = _SHAPE,
    known_blocks: object = False,
) -> None:
    check_probability("block_model", density)
    check_number("block_model", "blocks", blocks, 1, min(n, _MOST_BLOCKS), "a count of communities")
    if blocks != int(blocks):
        raise InputError(f"blocks = {blocks!r} is a count of communities. Use a whole number.")
    check_number("block_model", "mixing", mixing, 0, 1, "the share of edges that ignore blocks")
    check_number("block_model", "shape", shape, 1, 1e6, "the Pareto shape of the degrees")
    if not isinstance(known_blocks, bool):
        raise InputError(f"known_blocks = {known_blocks!r} is a switch. Use true or false.")


BLOCK_MODEL = Model(
    name="block_model",
    counts=False,
    background=_background,
    check=_check,
    expected_pairs=lambda n, density, **_: pair_count(n) * density,
    parameters={"blocks": _BLOCKS, "mixing": _MIXING, "shape": _SHAPE, "known_blocks": False},
)
