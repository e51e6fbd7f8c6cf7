"""From a graph to a verdict: test it, name its groups, set them aside, and test what is left."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mcengine._compiled import Floats, Nodes
from mcengine.detection.battery import SCAN, Battery
from mcengine.detection.nulls import NullJob, Simulator, edges_among
from mcengine.detection.ranks import p_values, upper_tail
from mcengine.detection.scan import Candidate
from mcengine.graphs.graph import Graph

Verdict = Literal["nothing unusual", "localised", "widespread"]

MAX_GROUPS = 10
#: Groups that hold more than this share of the connected nodes are no longer a local matter.
LOCAL_SHARE = 0.25
#: A strict alpha must not make "localised" easier to earn, so the rest is never judged below this.
LOWEST_REMAINDER_LEVEL = 0.05


class Suspect(NamedTuple):
    nodes: Nodes
    observed: float
    expected: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Analysis:
    verdict: Verdict
    p_value: float
    names: tuple[str, ...]
    #: One column a test. The first row is the observed graph, and the others are its rewirings.
    statistics: Floats
    test_p_values: Floats
    #: The first two eigenvectors of the observed residual, as columns.
    plane: Floats
    suspects: tuple[Suspect, ...]
    #: How many of the first suspects were set aside, and the combined p-value without them.
    set_aside: int
    remainder_p_value: float | None


def analyse(
    graph: Graph, battery: Battery, simulate: Simulator, *, replicates: int, alpha: float, seed: int
) -> Analysis:
    sample = battery.sample(graph)
    observed, best = battery.measure(sample)
    candidates = _disjoint_candidates(graph, battery.blocks, best)
    job = NullJob.around(graph, battery, [c.nodes for c in candidates], seed=seed, stage=0)
    nulls, null_edges = np.hsplit(simulate(job, replicates), [observed.size])
    statistics = np.vstack([observed, nulls])
    each, combined = p_values(statistics, battery.two_sided)

    best_null_scores = nulls[:, battery.names.index(SCAN)]
    suspects = [
        Suspect(
            nodes=candidate.nodes,
            observed=edges_among(graph, candidate.nodes),
            expected=float(edges.mean()),
            p_value=float(upper_tail(np.append(candidate.score, best_null_scores))[0]),
        )
        for candidate, edges in zip(candidates, null_edges.T, strict=True)
    ]
    unusual = combined <= alpha
    suspects = [suspect for suspect in suspects if unusual and suspect.p_value <= alpha]
    aside = _local_groups(graph, [suspect.nodes for suspect in suspects])

    verdict: Verdict = "widespread" if unusual else "nothing unusual"
    remainder = None
    if aside:
        rest, kept = _without(graph, np.concatenate(aside))
        remainder = _retest(rest, battery.blocks[kept], simulate, replicates, seed)
        if remainder > max(alpha, LOWEST_REMAINDER_LEVEL):
            verdict = "localised"
    return Analysis(
        verdict=verdict,
        p_value=combined,
        names=battery.names,
        statistics=statistics,
        test_p_values=each,
        plane=sample.eigenvectors(2),
        suspects=tuple(suspects),
        set_aside=len(aside),
        remainder_p_value=remainder,
    )


def _disjoint_candidates(graph: Graph, blocks: Nodes, best: Candidate) -> list[Candidate]:
    """Take each best group out and refit before seeking the next, lest its shadow be found."""
    found = [best] if best.nodes.size else []
    while 0 < len(found) < MAX_GROUPS and found[-1].score > 0:
        rest, kept = _without(graph, np.concatenate([group.nodes for group in found]))
        if not rest.rows.size:
            break
        battery = Battery.fit(rest, blocks[kept], paper=False)
        _, group = battery.measure(battery.sample(rest))
        if group.score <= 0:
            break
        found.append(Candidate(group.score, kept[group.nodes]))
    return sorted(found, key=lambda group: -group.score)


def _local_groups(graph: Graph, groups: Sequence[Nodes]) -> Sequence[Nodes]:
    """As many of the first groups as can be set aside with most of the network left to test."""
    sizes = np.cumsum([group.size for group in groups])
    return groups[: np.count_nonzero(sizes <= LOCAL_SHARE * np.count_nonzero(graph.degrees))]


def _retest(graph: Graph, blocks: Nodes, simulate: Simulator, replicates: int, seed: int) -> float:
    """The combined p-value without the paper's tests, which cost the most and add the least."""
    battery = Battery.fit(graph, blocks, paper=False)
    observed, _ = battery.measure(battery.sample(graph))
    nulls = simulate(NullJob.around(graph, battery, [], seed=seed, stage=1), replicates)
    _, combined = p_values(np.vstack([observed, nulls]), battery.two_sided)
    return combined


def _without(graph: Graph, nodes: Nodes) -> tuple[Graph, Nodes]:
    """The graph on the other nodes, renumbered in order, and their old numbers."""
    stays = np.ones(graph.n, dtype=bool)
    stays[nodes] = False
    number = np.cumsum(stays, dtype=np.int32) - np.int32(1)
    pairs = stays[graph.rows] & stays[graph.cols]
    weights = None if graph.weights is None else graph.weights[pairs]
    rest = Graph(int(stays.sum()), number[graph.rows[pairs]], number[graph.cols[pairs]], weights)
    return rest, np.flatnonzero(stays).astype(np.int32)
