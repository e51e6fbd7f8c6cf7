"""Pruning a set of candidates to the dense group inside it, whatever that group's size."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.residual import Residual

#: Peeling is quadratic, so a hub's egonet is first cut to its best-connected members.
_MOST_CANDIDATES = 2048
#: Expectations are kept inside these bounds, so that no single pair is infinite evidence.
LEAST_EXPECTED, _LIKELIEST_EDGE = 1e-12, 0.95
_SMALLEST_GROUP = 3


def dense_core(residual: Residual, candidates: Nodes) -> Nodes:
    """Peel the candidates; then let in outsiders linked to much of the core, and peel again."""
    core, evidence = _peel(residual, candidates)
    links = np.bincount(residual.graph.adjacency[core].indices, minlength=residual.graph.n)
    widened = np.union1d(core, np.flatnonzero(links >= max(2, core.size / 3))).astype(np.int32)
    if widened.size == core.size or np.array_equal(widened, candidates):
        return core
    second_core, second_evidence = _peel(residual, widened)
    return second_core if second_evidence > evidence else core


def _peel(residual: Residual, nodes: Nodes) -> tuple[Nodes, float]:
    """Drop the least surprising node again and again, and keep the best group met on the way.

    A group's evidence is the log likelihood ratio of one common rate for its pairs against their
    expectation, less the log of the number of groups of its size.
    """
    n, binary = residual.graph.n, residual.graph.weights is None
    nodes, observed, expected = _restrict(residual, nodes)
    if binary:
        expected = np.minimum(expected, _LIKELIEST_EDGE)
        null_fit = np.log(np.where(observed > 0, expected, 1 - expected))
    else:
        null_fit = observed * np.log(expected) - expected
    order = _peeling_order(observed, expected)
    sizes = np.arange(nodes.size, _SMALLEST_GROUP - 1, -1)
    pairs = sizes * (sizes - 1) / 2
    log_groups = -math.log(n + 1) - special.betaln(sizes + 1, n - sizes + 1)

    def by_group(by_pair: Floats) -> Floats:
        return _totals_left(by_pair, order)[: sizes.size]

    weight = by_group(observed)
    rise = (weight - by_group(expected)) / pairs
    fit = special.xlogy(weight, weight / pairs)
    fit += special.xlogy(pairs - weight, 1 - weight / pairs) if binary else -weight
    evidence = np.where(rise > 0, fit - by_group(null_fit) - log_groups, -np.inf)
    if not binary and (best_rise := rise[evidence.argmax()]) > 0:
        # One common rate fits a hub's pairs badly, so judge again by one common rise in rate.
        evidence = by_group(observed * np.log1p(best_rise / expected) - best_rise) - log_groups
    dropped = int(evidence.argmax())
    return np.sort(nodes[order[dropped:]]), float(evidence[dropped])


def _restrict(residual: Residual, nodes: Nodes) -> tuple[Nodes, Floats, Floats]:
    """The nodes that are kept, with the dense adjacency and expectation among them."""
    among = residual.graph.adjacency[nodes][:, nodes]
    if nodes.size > _MOST_CANDIDATES:
        kept = np.argsort(-np.diff(among.indptr), kind="stable")[:_MOST_CANDIDATES]
        nodes, among = nodes[kept], among[kept][:, kept]
    expectation = residual.expectation
    factors = expectation.factors[:, nodes]
    expected = factors.T @ (expectation.core @ factors)
    if expectation.clipped is not None:
        expected -= expectation.clipped.adjacency[nodes][:, nodes].toarray()
    return nodes, among.toarray(), np.maximum(expected, LEAST_EXPECTED)


@kernel()
def _peeling_order(observed: Floats, expected: Floats) -> NDArray[np.int64]:
    """Next to go is the node whose links to those left have the least signed Poisson deviance."""
    size = observed.shape[0]
    order = np.empty(size, np.int64)
    links, expected_links = np.zeros(size), np.zeros(size)
    for node in range(size):
        order[node] = node
        for other in range(size):
            links[node] += observed[node, other] * (other != node)
            expected_links[node] += expected[node, other] * (other != node)
    for step in range(size):
        weakest, least = step, math.inf
        for place in range(step, size):
            count = max(links[order[place]], LEAST_EXPECTED)
            mean = max(expected_links[order[place]], LEAST_EXPECTED)
            deviance = math.copysign(count * math.log(count / mean) - count + mean, count - mean)
            if deviance < least:
                weakest, least = place, deviance
        order[step], order[weakest] = order[weakest], order[step]
        for other in range(size):
            links[other] -= observed[order[step], other]
            expected_links[other] -= expected[order[step], other]
    return order


@kernel()
def _totals_left(by_pair: Floats, order: NDArray[np.int64]) -> Floats:
    """The total over the pairs that are left before each removal."""
    totals, total = np.empty(order.size), 0.0
    for step in range(order.size - 1, -1, -1):
        for place in range(step + 1, order.size):
            total += by_pair[order[step], order[place]]
        totals[step] = total
    return totals
