"""What a run would take, from timing a few replicates. Nothing is written."""

import functools
import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcengine._events import Listener
from mcengine._threads import one_thread
from mcengine.cluster.placement import Placement
from mcengine.engine import costs
from mcengine.engine.backlog import block_count, shortest_block
from mcengine.engine.runner import RunOptions, check_run
from mcengine.engine.work import PROBE
from mcengine.simulation.evaluation import Evaluator, statistic_column, without_step
from mcengine.simulation.references import fit_reference, history_name, history_need
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.timeouts import run_limited
from mcengine.simulation.watching import Watch, counting_warnings
from mcengine.store.history import ROWS, History
from mcengine.store.layout import spanned
from mcengine.store.locations import StoreLike, as_store_path
from mcengine.store.preview import Preview
from mcengine.store.revision import extended
from mcengine.store.survey import survey
from mcengine.study.definition import Study, compiled
from mcengine.study.design import Column
from mcengine.study.scenario import Scenario
from mcengine.study.seeds import content_key

_TIMING_SECONDS = 0.05
_TOO_SLOW_TO_TIME = 10.0


@dataclass
class Estimate:
    cells: int
    worker_bytes: float
    #: With a target standard error, the figures are for the cap on replicates.
    is_upper_bound: bool
    replicates: int = 0
    history_graphs: int = 0
    tasks: int = 0
    store_bytes: float = 0.0
    files: int = 0
    cpu_seconds: float = 0.0
    #: Backgrounds too large to time here, whose cost is modelled.
    untimed: int = 0


def estimate(
    study: Study | str | os.PathLike[str],
    path: StoreLike,
    placement: Placement,
    listener: Listener,
    options: RunOptions,
) -> Estimate:
    inner, _, existing = check_run(compiled(study), path, placement, listener, options)
    asked = inner.design.model_copy(update={"shard": options.shard})
    old = None if existing is None else existing.layout
    layout = extended(old, asked, inner.identity(), costs.chunk_length(inner.scenarios, asked, old))
    design, length = layout.design, inner.settings.history
    store = Preview(as_store_path(path), layout, existing)
    peak = max(map(costs.worker_bytes, inner.scenarios))
    result = Estimate(len(design.points), peak, design.standard_error is not None)
    timings: dict[str, float | None] = {}
    histories: dict[str, tuple[int, int, float]] = {}
    work: list[tuple[int, float, int]] = []
    scenarios = inner.scenarios_for(design)
    for point, scenario, share in zip(design.points, scenarios, design.shares(), strict=True):
        columns, copies = design.columns(point), len(layout.positions(point.cell))
        variables = len({column.variable for column in columns}) + 1
        result.store_bytes += copies * len(share) * 8 * len(columns)
        result.files += copies * variables * len(spanned(share.start, share.stop, layout.chunk))
        parts = survey(store, point, columns, share.start, share.stop)
        gaps = [gap for part in parts for gap in part.gaps]
        if not (missing := sum(gap.stop - gap.start for gap in gaps)):
            continue
        lacking = list(dict.fromkeys(column for gap in gaps for column in gap.columns))
        name = history_name(scenario, layout.settings)
        background = content_key(name)
        if (key := f"{background} {lacking}") not in timings:
            timings[key] = _time(scenario, lacking)
        seconds = timings[key] or costs.replicate_seconds(scenario)
        result.replicates += missing
        result.tasks += PROBE < missing == len(share)
        work.append((missing, seconds, layout.chunk))
        if m := max(history_need(scenario, statistic_column(scenario, c)) for c in lacking):
            history = History.choose(store, name, length, m, scenario.eigenvectors)
            each = seconds / (scenario.steps or 1)
            histories[background] = int(history.missing().sum()), history.width, each
    for graphs, width, seconds in histories.values():
        result.history_graphs += graphs
        result.store_bytes += 8 * length * width
        result.files += math.ceil(length / ROWS)
        work.append((graphs, seconds, ROWS))
    result.cpu_seconds = sum(graphs * seconds for graphs, seconds, _ in work)
    slots = 1 if options.shard and placement == Placement() else placement.most_workers()
    shortest = shortest_block(result.cpu_seconds, slots, layout)
    result.tasks += sum(block_count(*each, shortest) for each in work)
    result.untimed = sum(seconds is None for seconds in timings.values())
    return result


def _time(scenario: Scenario, columns: Sequence[Column]) -> float | None:
    too_large = costs.worker_bytes(scenario) > costs.machine_bytes() / 2
    if too_large or costs.replicate_seconds(scenario) > _TOO_SLOW_TO_TIME:
        return None
    with one_thread():
        return run_limited(scenario.timeout, functools.partial(_time_here, scenario, columns))


def _time_here(scenario: Scenario, columns: Sequence[Column], watch: Watch) -> float | None:
    # Any history costs the same to compare with, so a made-up one serves.
    norms = np.random.default_rng(0).random((8, max(1, scenario.eigenvectors)))
    own = {statistic_column(scenario, without_step(scenario, column)) for column in columns}
    references = {c: fit_reference(scenario, c, norms) for c in own if history_need(scenario, c)}
    sampler, evaluate = GraphSampler(scenario, "trial"), Evaluator(scenario, columns, references)
    seconds: list[float] = []
    with counting_warnings(watch):
        # The first replicate pays for compilation and is not counted.
        while len(seconds) < 2 or (sum(seconds[1:]) < _TIMING_SECONDS and len(seconds) < PROBE):
            watch.start(len(seconds))
            if evaluate(sampler.samples(len(seconds)), watch).failures:
                return None  # The run will record the error.
            seconds.append(time.perf_counter() - watch.began)
    return float(np.mean(seconds[1:]))
