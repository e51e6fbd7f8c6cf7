"""What a pair of nodes is expected to hold once a graph is rewired.

These fits depend only on what rewiring conserves, so one serves a graph and all its rewirings.
They sharpen the tests; no p-value relies on their being exact.
"""

from typing import NamedTuple

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.graph import Graph
from mcengine.graphs.residual import Expectation

MAX_ROUNDS = 300
#: Fitting stops when every total is within this many Poisson standard deviations of its target.
TOLERANCE = 0.01


class PairModel(NamedTuple):
    """A pair's rate is the product of its nodes' activities and its blocks' affinity.

    In a binary graph the rate is the odds of an edge. Nodes of one block and degree are one kind.
    """

    kinds: Nodes
    #: By kind.
    blocks: Nodes
    activity: Floats
    #: By block and block.
    affinity: Floats
    binary: bool


def fit_pairs(graph: Graph, blocks: Nodes) -> PairModel:
    """Match the degrees and the totals between blocks by iterative scaling, with no loops."""
    traits = np.column_stack([blocks, graph.degrees])
    distinct, kinds, sizes = np.unique(traits, axis=0, return_inverse=True, return_counts=True)
    kind_blocks, degrees = distinct[:, 0].astype(np.int32), distinct[:, 1]
    between = _block_totals(graph, blocks)
    binary = graph.weights is None
    model = PairModel(
        kinds.ravel().astype(np.int32), kind_blocks, degrees.copy(), _affinity(between), binary
    )
    for _ in range(MAX_ROUNDS):
        to_blocks = _expected_to_blocks(model, sizes.astype(np.float64))
        fitted_degrees, fitted_between = to_blocks.sum(axis=1), np.zeros_like(between)
        np.add.at(fitted_between, kind_blocks, to_blocks * sizes[:, None])
        if _close(fitted_degrees, degrees) and _close(fitted_between, between):
            break
        # Three factors share each correction; whole steps would overshoot.
        model.activity[:] *= np.cbrt(_ratio(degrees, fitted_degrees))
        model.affinity[:] *= np.cbrt(_ratio(between, (fitted_between + fitted_between.T) / 2))
    return model


def rewired_expectation(graph: Graph, blocks: Nodes) -> Expectation:
    """E[A] in low-rank form: k k' / 2M within each pair of blocks, for a binary graph.

    Counts use the loopless fit, because a hub's k**2 / 2M can dwarf the noise of large counts.
    """
    nodes = np.arange(graph.n, dtype=np.int32)
    factors = np.zeros((blocks.max() + 1, graph.n))
    if graph.weights is None:
        factors[blocks, nodes] = graph.degrees
        return Expectation(factors, _affinity(_block_totals(graph, blocks)))
    model = fit_pairs(graph, blocks)
    activity = factors[blocks, nodes] = model.activity[model.kinds]
    diagonal = Graph(graph.n, nodes, nodes, activity**2 * model.affinity[blocks, blocks])
    return Expectation(factors, model.affinity, diagonal)


@kernel(forceinline=True)
def pair_expectation(model: PairModel, kind: int, other: int) -> float:
    affinity = model.affinity[model.blocks[kind], model.blocks[other]]
    rate: float = model.activity[kind] * model.activity[other] * affinity
    return rate / (1 + rate) if model.binary else rate


def _expected_to_blocks(model: PairModel, sizes: Floats) -> Floats:
    """The expected edges from one node of each kind to each block."""
    expected = np.zeros((sizes.size, len(model.affinity)))
    if model.binary:
        _add_chances(model, sizes, expected)
        return expected
    activity, blocks = model.activity, model.blocks
    others = expected + np.bincount(blocks, activity * sizes, len(model.affinity))
    others[np.arange(sizes.size), blocks] -= activity
    rates: Floats = activity[:, None] * others * model.affinity[blocks]
    return rates


@kernel()
def _add_chances(model: PairModel, sizes: Floats, expected: Floats) -> None:
    for kind in range(sizes.size):
        for other in range(sizes.size):
            partners = sizes[other] - (other == kind)
            expected[kind, model.blocks[other]] += partners * pair_expectation(model, kind, other)


def _block_totals(graph: Graph, blocks: Nodes) -> Floats:
    """The edge ends in one block whose other end is in another."""
    count = int(blocks.max()) + 1
    cells = blocks[graph.rows].astype(np.int64) * count + blocks[graph.cols]
    totals = np.bincount(cells, graph.weights, count**2).reshape(count, count)
    return np.asarray(totals + totals.T, dtype=np.float64)


def _affinity(between: Floats) -> Floats:
    return _ratio(between, np.outer(between.sum(axis=0), between.sum(axis=0)))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    ratio: Floats = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return ratio


def _close(fitted: Floats, target: Floats) -> bool:
    return bool(np.all(np.abs(fitted - target) <= TOLERANCE * np.sqrt(target)))
