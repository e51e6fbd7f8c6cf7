"""What a run would take, from timing a few replicates. Nothing is written."""

import math
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import threadpoolctl

from mcengine.engine import costs
from mcengine.engine.clusters import Placement
from mcengine.engine.events import Listener
from mcengine.engine.jobs import PROBE
from mcengine.engine.references import fit_reference, history_need
from mcengine.engine.replicate import Drawer, Measurer, statistic_column
from mcengine.engine.runner import check_run
from mcengine.engine.schedule import BLOCK_SECONDS
from mcengine.results.history import ROWS, History
from mcengine.results.layout import CHUNK, extended
from mcengine.results.store import Store
from mcengine.results.survey import survey
from mcengine.study.definition import Study, compiled
from mcengine.study.plan import Column
from mcengine.study.recipe import Recipe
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

    def add_work(self, graphs: int, seconds: float, boundary: int) -> None:
        self.cpu_seconds += graphs * seconds
        self.tasks += math.ceil(graphs / min(boundary, max(1, int(BLOCK_SECONDS / seconds))))


def estimate(
    study: Study | str | os.PathLike[str],
    path: Path,
    placement: Placement,
    listener: Listener,
    *,
    accept_code: bool = False,
) -> Estimate:
    inner = compiled(study)
    plan, length = inner.plan, inner.settings.history
    _, existing = check_run(inner, path, placement, listener, accept_code=accept_code)
    layout = extended(None if existing is None else existing.layout, plan, inner.identity())
    store = existing or Store(path, layout, {})
    peak = max(map(costs.worker_bytes, inner.recipes))
    result = Estimate(len(plan.requests), peak, plan.standard_error is not None)
    timings: dict[str, float | None] = {}
    histories: dict[str, tuple[int, int, float]] = {}
    for request, recipe in zip(plan.requests, inner.recipes, strict=True):
        columns, copies = plan.columns(request), len(layout.positions(request.cell))
        variables = len({column.variable for column in columns}) + 1
        result.store_bytes += copies * plan.replicates * 8 * len(columns)
        result.files += copies * variables * math.ceil(plan.replicates / CHUNK)
        gaps = [
            g for part in survey(store, request, columns, 0, plan.replicates) for g in part.gaps
        ]
        if not (missing := sum(gap.stop - gap.start for gap in gaps)):
            continue
        lacking = list(dict.fromkeys(column for gap in gaps for column in gap.columns))
        background = content_key(recipe.background)
        if (key := f"{background} {lacking}") not in timings:
            timings[key] = _time(recipe, lacking)
        seconds = timings[key] or costs.replicate_seconds(recipe)
        result.replicates += missing
        result.tasks += PROBE < missing == plan.replicates
        result.add_work(missing, seconds, CHUNK)
        if m := max(history_need(recipe, statistic_column(recipe, c)) for c in lacking):
            history = History.choose(store, recipe.background, length, m, recipe.eigenvectors)
            histories[background] = int(history.missing().sum()), history.width, seconds
    for graphs, width, seconds in histories.values():
        result.history_graphs += graphs
        result.store_bytes += 8 * length * width
        result.files += math.ceil(length / ROWS)
        result.add_work(graphs, seconds, ROWS)
    result.untimed = sum(seconds is None for seconds in timings.values())
    return result


def _time(recipe: Recipe, columns: Sequence[Column]) -> float | None:
    too_large = costs.worker_bytes(recipe) > costs.machine_bytes() / 2
    if too_large or costs.replicate_seconds(recipe) > _TOO_SLOW_TO_TIME:
        return None
    # Any history costs the same to compare with, so a made-up one serves.
    norms = np.random.default_rng(0).random((8, max(1, recipe.eigenvectors)))
    own = {statistic_column(recipe, column) for column in columns}
    references = {c: fit_reference(recipe, c, norms) for c in own if history_need(recipe, c)}
    drawer, measure = Drawer(recipe, "trial"), Measurer(recipe, columns, references)
    seconds: list[float] = []
    with threadpoolctl.threadpool_limits(1):
        # The first replicate pays for compilation and is not counted.
        while len(seconds) < 2 or (sum(seconds[1:]) < _TIMING_SECONDS and len(seconds) < PROBE):
            began = time.perf_counter()
            try:
                measure(*drawer(len(seconds)))
            except Exception:
                return None  # The run will record the error.
            seconds.append(time.perf_counter() - began)
    return float(np.mean(seconds[1:]))
