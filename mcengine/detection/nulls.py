"""Draw and measure the null graphs, here or on a cluster.

This is the parallel scheme of Besag and Clifford (1989). One walk leads from the observed graph to
a hub, and each null graph is an independent walk of the same length from there. The chain is
reversible, so under the null the observed graph is just one more such walk.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine._events import Advance, Listener
from mcengine.cluster.placement import Placement
from mcengine.detection.battery import Battery
from mcengine.errors import ClusterError
from mcengine.graphs.graph import Graph
from mcengine.graphs.rewiring import rewire, rewiring_work, total_weight
from mcengine.spectra import solver_seconds

if TYPE_CHECKING:
    from mcengine.cluster.dispatch import Dispatcher

#: Shorter jobs would gain less from a local cluster than it takes to start.
CLUSTER_SECONDS = 12.0
TASK_SECONDS = 1.0
#: A graph that takes less than this spends too much of it in Python for threads to help.
THREAD_SECONDS = 0.015
#: Each thread holds a graph and its eigenvectors, so more than this must be asked for.
MOST_THREADS = 8


@dataclass(frozen=True, eq=False)
class NullJob:
    hub: Graph
    battery: Battery
    #: Groups whose edges are counted in every null graph.
    watched: Sequence[Nodes]
    seed: int
    stage: int

    @classmethod
    def around(
        cls, graph: Graph, battery: Battery, watched: Sequence[Nodes], *, seed: int, stage: int
    ) -> "NullJob":
        hub = rewire(graph, _stream(seed, stage, 0), blocks=battery.blocks)
        return cls(hub, battery, watched, seed, stage)


#: Returns one row a null graph: the battery's statistics, then the watched groups' edges.
Simulator = Callable[[NullJob, range], Floats]


def measure_nulls(job: NullJob, numbers: range) -> Floats:
    rows = []
    for number in numbers:
        rng = _stream(job.seed, job.stage, 1 + number)
        graph = rewire(job.hub, rng, blocks=job.battery.blocks)
        statistics = job.battery.measure(graph).statistics
        rows.append(np.append(statistics, edges_among(graph, job.watched)))
    return np.array(rows)


def edges_among(graph: Graph, groups: Sequence[Nodes]) -> Floats:
    """The edges, or their total count, within each group."""
    lists, member = graph.adjacency, np.zeros(graph.n, dtype=bool)
    return np.array(
        [_total_within(lists.indptr, lists.indices, lists.data, nodes, member) for nodes in groups]
    )


@kernel()
def _total_within(
    starts: Nodes, neighbours: Nodes, weights: Floats, nodes: Nodes, member: NDArray[np.bool_]
) -> float:
    total = 0.0
    for node in nodes:
        for entry in range(starts[node], starts[node + 1]):
            total += weights[entry] * member[neighbours[entry]]
        member[node] = True
    for node in nodes:
        member[node] = False
    return total


def seconds_per_null(graph: Graph, battery: Battery) -> float:
    """A rough cost, which decides only where and in what portions the work is done."""
    pairs = min(total_weight(graph), math.comb(graph.n, 2))
    walking_and_searching = 1e-3 + 1e-6 * rewiring_work(graph) + 2e-9 * pairs**2 / graph.n
    solving = solver_seconds(graph.n, pairs, battery.eigenvectors) if battery.eigenvectors else 0
    return walking_and_searching + solving


@contextmanager
def open_simulator(
    placement: Placement, listener: Listener, each: float, graphs: int
) -> Iterator[Simulator]:
    """Use the cluster that was asked for, or else what suits ``graphs`` of ``each`` seconds.

    Large graphs spend their time in compiled code, so threads do for them, at no cost in start-up
    or memory. Very many small ones need a local cluster's processes.
    """
    workers = placement.local_cores()
    asked = not workers
    if asked or (workers > 1 and each < THREAD_SECONDS and each * graphs > CLUSTER_SECONDS):
        from mcengine.cluster.dispatch import open_dispatcher

        with open_dispatcher(placement, listener) as dispatcher:
            yield _Stages(partial(_on_cluster, dispatcher), listener, TASK_SECONDS)
    elif workers > 1 and each >= THREAD_SECONDS:
        threads = ThreadPoolExecutor(placement.workers or min(workers, MOST_THREADS))
        try:
            yield _Stages(partial(_in_process, threads.map), listener, THREAD_SECONDS)
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        yield _Stages(partial(_in_process, map), listener, TASK_SECONDS)


_Portions = Iterator[tuple[range, Floats]]


@dataclass
class _Stages:
    """Runs one job after another, and shows them as one piece of work that may grow."""

    run: Callable[[NullJob, list[range]], _Portions]
    listener: Listener
    portion_seconds: float
    done: int = 0
    seconds: float = 0.0

    def __call__(self, job: NullJob, wanted: range) -> Floats:
        each, count = seconds_per_null(job.hub, job.battery), len(wanted)
        size = math.ceil(self.portion_seconds / each)
        portions = [wanted[start : start + size] for start in range(0, count, size)]
        table = np.empty((count, len(job.battery.names) + len(job.watched)))
        total, total_seconds = self.done + count, self.seconds + count * each
        for numbers, rows in self.run(job, portions):
            table[numbers.start - wanted.start : numbers.stop - wanted.start] = rows
            self.done += len(numbers)
            self.seconds += len(numbers) * each
            fraction = 1 - (total - self.done) * each / total_seconds
            self.listener(Advance(self.done, total, fraction))
        return table


def _in_process(
    mapper: Callable[..., Iterator[Floats]], job: NullJob, portions: list[range]
) -> _Portions:
    return zip(portions, mapper(partial(measure_nulls, job), portions), strict=True)


def _on_cluster(dispatcher: "Dispatcher", job: NullJob, portions: list[range]) -> _Portions:
    waiting = portions[::-1]
    while waiting or dispatcher.pending:
        while waiting and dispatcher.room:
            numbers = waiting.pop()
            dispatcher.submit(numbers, measure_nulls, job, numbers)
        for numbers, rows in dispatcher.collect():
            if isinstance(rows, Exception):
                # Going on without these graphs would bias the p-value.
                raise ClusterError(f"a worker could not draw its null graphs: {rows!r}") from rows
            yield numbers, rows


def _stream(seed: int, stage: int, number: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(stage, number))
    return np.random.Generator(np.random.PCG64(sequence))
