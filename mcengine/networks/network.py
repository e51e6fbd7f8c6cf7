"""The edges as a source lists them, and the one undirected network that they merge into."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats
from mcengine._text import printable
from mcengine.errors import InputError
from mcengine.graphs.graph import Graph
from mcengine.networks.labels import doubts, label_order
from mcengine.networks.limits import check_size
from mcengine.networks.options import Options
from mcengine.networks.wording import counted, quoted

Indices = NDArray[np.int64]

_LARGEST_EXACT = 2.0**53
#: With this share of pairs listed both ways and equally, a list is undirected, give or take slips.
_MIRRORED = 0.9


@dataclass(frozen=True, eq=False)
class Network:
    """A graph without loops, its nodes' labels, and plain lines that say how it was read.

    Nodes are in the order of their labels and pairs are sorted, whatever the order of the source.
    """

    graph: Graph
    labels: tuple[str, ...]
    reading: tuple[str, ...]


@dataclass(eq=False)
class Listing:
    """Edges with their directions, repeats and loops still in. A missing weight is NaN."""

    labels: Sequence[str]
    sources: Indices
    targets: Indices
    weights: Floats | None
    kind: str
    notes: list[str] = field(default_factory=list)
    place: Callable[[int], str] | None = None

    @classmethod
    def of_labels(
        cls,
        sources: Sequence[str],
        targets: Sequence[str],
        weights: Floats | None,
        kind: str,
        nodes: Iterable[str] = (),
    ) -> Self:
        """The labels begin with ``nodes``, which need not have edges."""
        index: dict[str, int] = defaultdict(count().__next__)
        _, *ends = (
            np.fromiter(map(index.__getitem__, labels), np.int64)
            for labels in (nodes, sources, targets)
        )
        return cls(list(index), ends[0], ends[1], weights, kind)

    def describe(self, edge: int) -> str:
        pair = " - ".join(quoted(self.labels[end[edge]]) for end in (self.sources, self.targets))
        return f"{self.place(edge)} ({pair})" if self.place else f"the edge {pair}"


def merge(listing: Listing, options: Options) -> Network:
    """Drop loops, add up repeats and directions, and put the nodes in their canonical order."""
    n = len(listing.labels)
    check_size(n, "nodes")
    check_size(listing.sources.size, "edges")
    notes = list(listing.notes)
    weights = _usable_weights(listing, options, notes)
    order = label_order(listing.labels)
    rank = np.argsort(order)
    sources, targets = rank[listing.sources], rank[listing.targets]

    if zeros := np.count_nonzero(weights == 0):
        notes.append(f"{counted(zeros, 'pair')} listed with weight 0: no edge, nodes kept.")
    loops = np.count_nonzero((sources == targets) & (weights != 0))
    notes.append(f"{counted(loops, 'self-loop')} dropped." if loops else "No self-loops.")
    kept = (sources != targets) & (weights != 0)
    if not kept.any():
        raise InputError("the network has no edges between different nodes: nothing to test.")
    pairs, totals = _pair_totals(sources[kept], targets[kept], weights[kept], n, options, notes)

    binary = options.edges == "binary" or (options.edges is None and totals.max() == 1)
    rows, cols = (end.astype(np.int32) for end in np.divmod(pairs, n))
    graph = Graph(n, rows, cols, None if binary else totals)
    labels = tuple(listing.labels[node] for node in order)
    if isolated := np.count_nonzero(np.bincount(np.concatenate([rows, cols]), minlength=n) == 0):
        notes.append(f"{counted(isolated, 'node')} without edges kept.")
    values = "binary" if binary else f"counts totalling {totals.sum():,.0f}"
    headline = f"{listing.kind}: {counted(n, 'node')}, {counted(pairs.size, 'edge')}, {values}."
    return Network(graph, labels, tuple(map(printable, [headline, *notes, *doubts(labels)])))


def _usable_weights(listing: Listing, options: Options, notes: list[str]) -> Floats:
    weights = listing.weights
    if weights is None:
        return np.ones(listing.sources.size)
    if options.edges == "binary":
        if negative := np.count_nonzero(weights < 0):
            notes.append(f"{counted(negative, 'negative weight')} taken as edges.")
        if missing := np.count_nonzero(np.isnan(weights)):
            notes.append(f"{counted(missing, 'pair')} listed without a weight taken as edges.")
        notes.append("Weights set aside (--edges binary): any weight but 0 is an edge.")
        return np.asarray(weights != 0, dtype=np.float64)
    whole = np.rint(weights)
    with np.errstate(invalid="ignore"):
        # The tolerance forgives a count that arithmetic left at 2.9999999999999996.
        usable = (whole >= 0) & (np.abs(weights - whole) <= 1e-14 * whole)
    faults = np.flatnonzero(~usable & (listing.sources != listing.targets))
    if faults.size:
        value = weights[faults[0]]
        fault = "negative" if value < 0 else "infinite" if np.isinf(value) else "fractional"
        found = "no weight" if np.isnan(value) else f"the {fault} weight {value:.15g}"
        others = f", and {faults.size - 1:,} more cannot be used" if faults.size > 1 else ""
        raise InputError(
            f"{listing.describe(faults[0])} has {found}{others}. Counts must be whole numbers, "
            "0 or more. Use --edges binary to test only which pairs are connected."
        )
    is_loop = listing.sources == listing.targets
    whole = np.where(is_loop, weights != 0, whole)  # a loop is dropped whatever it weighs
    if whole.size and (whole.max() >= _LARGEST_EXACT or whole.sum() >= _LARGEST_EXACT):
        raise InputError(
            f"{listing.describe(int(whole.argmax()))} has the weight {whole.max():g}, too large "
            "for a count. Choose another --weight-column, or use --edges binary."
        )
    return whole


def _pair_totals(
    sources: Indices, targets: Indices, weights: Floats, n: int, options: Options, notes: list[str]
) -> tuple[Indices, Floats]:
    keys = np.minimum(sources, targets) * n + np.maximum(sources, targets)
    pairs, pair_of = np.unique(keys, return_inverse=True)
    slots = 2 * pair_of + (sources > targets)
    forward, backward = np.bincount(slots, weights, 2 * pairs.size).reshape(-1, 2).T
    both_ways = np.count_nonzero((forward > 0) & (backward > 0))
    repeats = keys.size - pairs.size - both_ways
    binary = options.edges == "binary"
    if repeats:
        fate = "ignored" if binary else "added to the counts (--edges binary ignores repeats)"
        notes.append(f"{counted(repeats, 'repeat')} of a listed pair {fate}.")
    else:
        notes.append("No repeats.")

    equal = np.count_nonzero(forward == backward)
    mirrored = equal >= _MIRRORED * pairs.size
    summed = options.directions == "sum" or (options.directions is None and not mirrored)
    if not both_ways:
        notes.append("Directions ignored: no pair is listed both ways.")
    elif binary:
        notes.append(f"{counted(both_ways, 'pair')} listed both ways: one edge each.")
    elif equal == pairs.size and not summed:
        notes.append(
            "Every pair is listed both ways, equally: counted once (--directions sum adds them)."
        )
    else:
        other = "max keeps the larger" if summed else "sum adds them"
        fate = f"{'added' if summed else 'reduced to the larger'} (--directions {other})"
        notes.append(f"{both_ways:,} of {pairs.size:,} pairs listed both ways: directions {fate}.")
    totals = forward + backward if summed else np.maximum(forward, backward)
    if options.edges is None and weights.max() == 1 and totals.max() == 2:
        notes.append(
            f"Check: this is read as counts only because of {counted(np.sum(totals == 2), 'pair')} "
            "listed twice or both ways. If a link is just present or absent, use --edges binary."
        )
    return pairs, totals.astype(np.float64)
