"""What a worker does: simulate a block of one cell's replicates."""

import array
import functools
import statistics
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcengine._compiled import Floats
from mcengine.errors import InputError
from mcengine.simulation.batches import Batches, batch_sizes
from mcengine.simulation.environment import environment
from mcengine.simulation.evaluation import Evaluation, Evaluator
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.timeouts import Stall, run_limited
from mcengine.simulation.watching import (
    DRAWING,
    Warned,
    Watch,
    compiled_since,
    counting_warnings,
    naming_stragglers,
)
from mcengine.statistics.sample import Sample
from mcengine.study.design import Column
from mcengine.study.scenario import Scenario

#: A block returns what it has once it has run for this long, and for longer than was planned.
_OVERRUN_SECONDS = 15.0
#: The tests are timed one by one on this many replicates of a block, since timing takes time.
_TIMED = 9


@dataclass(frozen=True)
class Block:
    start: int
    #: A row for each replicate that was tried; NaN where it failed.
    values: Floats
    errors: dict[int, str]
    #: The typical time of one replicate, or None if the block does not tell.
    seconds: float | None = None
    environment: str | None = None
    test_seconds: dict[Column, float] = field(default_factory=dict)
    warnings: dict[str, Warned] = field(default_factory=dict)

    @property
    def stop(self) -> int:
        return self.start + len(self.values)


@dataclass(frozen=True)
class Replicates:
    """Some columns of a cell. ``references`` has the fitted history of each that needs one."""

    scenario: Scenario
    columns: Sequence[Column]
    references: Mapping[Column, Any]

    @property
    def width(self) -> int:
        return len(self.columns)

    def simulator(self, stop: int) -> Callable[[int, Watch, bool], Evaluation]:
        """For rising numbers below ``stop``, of which any that are timed come first."""
        sampler = GraphSampler(self.scenario, "replicate")
        evaluate = Evaluator(self.scenario, self.columns, self.references)
        return Batches(sampler, evaluate, batch_sizes(self.scenario), stop)


@dataclass(frozen=True)
class HistoryGraphs:
    """The first ``width`` L1 norms of a background's null history."""

    scenario: Scenario
    width: int

    def simulator(self, stop: int) -> Callable[[int, Watch, bool], Evaluation]:
        sampler = GraphSampler(self.scenario, "history")

        def simulate(number: int, watch: Watch, _: bool) -> Evaluation:
            try:
                watch.begin(DRAWING)
                return Evaluation(history_norms(sampler, number, self.width).tolist())
            except (Exception, SystemExit) as error:
                return Evaluation([np.nan] * self.width, {DRAWING: error})

        return simulate


def history_norms(sampler: GraphSampler, number: int, width: int) -> Floats:
    return Sample(sampler(number)[0], width).l1_norms(width)


def compute_block(
    what: Replicates | HistoryGraphs,
    start: int,
    stop: int,
    notify: Callable[[str], None] | None = None,
    typical: float | None = None,
) -> Block:
    """``notify`` is told of a replicate that takes far longer than the ``typical`` seconds."""
    longest = max(_OVERRUN_SECONDS, 1.5 * (typical or 0.0) * (stop - start))
    loop = functools.partial(_loop, what, start, stop, longest)
    if what.scenario.timeout is not None or notify is None:
        return run_limited(what.scenario.timeout, loop)
    watch = Watch()
    watch.typical = typical
    with naming_stragglers(watch, what.scenario.label, notify):
        return loop(watch)


def _loop(
    what: Replicates | HistoryGraphs, start: int, stop: int, longest: float, watch: Watch
) -> Block:
    simulate = what.simulator(stop)
    values = array.array("d")
    errors: dict[int, str] = {}
    seconds: list[float] = []
    test_seconds: dict[Column, list[float]] = {}
    now = time.perf_counter()
    deadline, untimed = now + longest, start + _TIMED
    done, untimed_since = start, 0.0
    with counting_warnings(watch):
        while (number := done) < stop:
            watch.number, watch.began = number, now
            result = simulate(number, watch, number < untimed)
            values.extend(result.values)
            now, done = time.perf_counter(), number + result.replicates
            if number < untimed:
                untimed_since = now
                if not compiled_since(watch.began):
                    seconds.append(now - watch.began)
                    watch.typical = watch.typical or seconds[-1]
                    for column, spent in result.seconds.items():
                        test_seconds.setdefault(column, []).append(spent)
            if result.failures:
                errors[number] = describe_failures(result.failures)
                # After a stall the block runs again from its start, which should be paid once.
                if any(isinstance(error, Stall) for error in result.failures.values()):
                    break
            if now > deadline:
                break
    # The later replicates' mean, or else the first ones' median, leaves out any imports.
    if done - untimed >= _TIMED and not compiled_since(untimed_since):
        seconds = [(now - untimed_since) / (done - untimed)]
    return Block(
        start,
        np.frombuffer(values).reshape(done - start, what.width),
        errors,
        statistics.median_low(seconds) if seconds else None,
        environment(),
        {column: statistics.median_low(spent) for column, spent in test_seconds.items()},
        watch.warnings,
    )


def describe_failures(failures: Mapping[str, BaseException]) -> str:
    return "; ".join(
        describe_error(error) + ("" if part == DRAWING else f" [{part}]")
        for part, error in failures.items()
    )


def describe_error(error: BaseException) -> str:
    text = " ".join(str(error).split())
    if isinstance(error, Stall | InputError):
        return f"{text:.400}"
    frames = traceback.extract_tb(error.__traceback__)
    where = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {text:.400}{where}"
