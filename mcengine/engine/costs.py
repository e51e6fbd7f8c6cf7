"""Guesses at a cell's time and memory, made before any replicate has been timed."""

import dataclasses
import statistics

from mcengine._events import Listener, Notice
from mcengine.cluster.placement import Placement
from mcengine.errors import InputError
from mcengine.spectra import solver_bytes, solver_seconds
from mcengine.store.layout import Layout
from mcengine.study.design import Design
from mcengine.study.scenario import Scenario

_PROCESS_BYTES = 350e6
_BYTES_A_PAIR = 64
#: A chunk should hold the longest block, even where the guess is a few times too high.
_CHUNK_SECONDS = 80.0
#: Unless that makes its blocks too short, a cell is filled in at least this many turns.
TURNS = 8


def replicate_seconds(scenario: Scenario) -> float:
    solving = scenario.eigenvectors and solver_seconds(
        scenario.n, scenario.pairs, scenario.eigenvectors
    )
    return (1e-4 + 2e-8 * (scenario.n + scenario.pairs) + solving) * (scenario.steps or 1)


def chunk_length(scenarios: list[Scenario], design: Design, stored: Layout | None) -> int:
    """The most replicates that are worth a chunk, since a block never crosses one.

    Only the replicates that a study adds count, so that resuming never rewrites a store.
    """
    if any(scenario.steps for scenario in scenarios):
        return 0
    replicates = design.replicates - (0 if stored is None else stored.replicates)
    if design.standard_error is not None:  # A null cell stops here, whatever the cap.
        needed = design.alpha * (1 - design.alpha) / design.standard_error**2
        replicates = min(replicates, int(needed))
    elif design.shard is not None:
        replicates //= design.shard[1]
    each = statistics.fmean(map(replicate_seconds, scenarios))
    return max(0, min(replicates // TURNS, int(_CHUNK_SECONDS / each)))


def worker_bytes(scenario: Scenario) -> float:
    solving = scenario.eigenvectors and solver_bytes(
        scenario.n, scenario.pairs, scenario.eigenvectors
    )
    return _PROCESS_BYTES + _BYTES_A_PAIR * (scenario.n + scenario.pairs) + solving


def machine_bytes() -> int:
    from mcengine.cluster.distributed_internals import usable_memory

    return usable_memory()


def fit_memory(scenarios: list[Scenario], placement: Placement, listener: Listener) -> Placement:
    """Refuse a cell that no worker can hold, and start no more local workers than fit."""
    largest = max(scenarios, key=worker_bytes)
    needed = worker_bytes(largest)
    is_local = placement.local_cores() > 0
    available = machine_bytes() if is_local else placement.worker_memory()
    if not available:
        return placement
    need = (
        f"the cell {largest.label}, with {largest.eigenvectors:,} eigenvectors, "
        f"needs about {needed / 1e9:,.1f} GB of memory a worker, and "
        f"{'this machine' if is_local else 'a worker'} has {available / 1e9:,.1f} GB."
    )
    fitting = int(available // needed)
    if fitting < 1:
        raise InputError(f"{need} Lower n, density or m, or run on workers with more memory.")
    if not is_local or fitting >= placement.local_cores():
        return placement
    if placement.workers is not None:
        raise InputError(f"workers = {placement.workers}: {need} Use at most {fitting}.")
    listener(Notice(f"Starting only {fitting} of the workers: {need}"))
    return dataclasses.replace(placement, workers=fitting)
