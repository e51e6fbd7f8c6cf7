"""The numbers computed on one replicate. A failure belongs to the one test that failed."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcengine._compiled import Floats, Nodes
from mcengine.errors import InputError
from mcengine.simulation.watching import DECOMPOSING, DRAWING, Watch
from mcengine.spectra import Spectrum
from mcengine.statistics.sample import Sample
from mcengine.statistics.stack import Stack
from mcengine.study.axes import AXES
from mcengine.study.design import DISTINCT, UNDEFINED, Column
from mcengine.study.scenario import Scenario

Measure = Callable[[Sample, Nodes], float]


@dataclass(slots=True)
class Evaluation:
    #: A value for each column; NaN where its test failed.
    values: list[float]
    #: The first error of each test that failed, or of drawing the graph.
    failures: dict[str, BaseException] = field(default_factory=dict)
    #: If asked for, each test's time, with that of the decomposition which it uses.
    seconds: dict[Column, float] = field(default_factory=dict)
    #: Likewise, for each test that used a decomposition, whether an eigenvalue in it repeats.
    ties: dict[Column, bool] = field(default_factory=dict)
    #: If more than one, their values stand end to end, and none of them failed.
    replicates: int = 1


class _Series(NamedTuple):
    """One variable at one value of each of its own axes, over the steps."""

    function: str
    measure: Measure
    #: The place in the row of each step that is wanted.
    places: dict[int, int]
    decomposes: bool
    #: The function and its axes' values, if this is the statistic itself.
    timed_as: Column | None
    #: The same values for several static replicates, if that is quicker.
    measure_stack: Callable[[Stack], ArrayLike] | None = None


class Evaluator:
    """Computes a row of columns, sharing one decomposition of each graph between them."""

    def __init__(
        self, scenario: Scenario, columns: Sequence[Column], references: Mapping[Column, Any]
    ) -> None:
        self._scenario, self._width = scenario, len(columns)
        places: dict[Column, dict[int, int]] = {}
        for place, column in enumerate(columns):
            step = int(column.values[-1]) if scenario.steps else 1
            places.setdefault(without_step(scenario, column), {})[step] = place
        self._last_step = max((max(steps) for steps in places.values()), default=1)
        self._series = [
            _series(scenario, column, steps, references) for column, steps in places.items()
        ]
        self._unstacked = [series for series in self._series if series.measure_stack is None]
        #: Whether ``begin`` leaves nothing to ``complete``.
        self.begins_all = not self._unstacked
        decomposes = any(series.decomposes for series in self._series)
        self.eigenvectors = scenario.eigenvectors if decomposes else 0

    def __call__(
        self,
        samples: Iterable[tuple[Sample, Nodes]],
        watch: Watch | None = None,
        timed: bool = False,
    ) -> Evaluation:
        result = Evaluation([math.nan] * self._width)
        return self._fill(result, self._series, samples, watch or Watch(), timed)

    def begin(self, spectra: Sequence[Spectrum], replicates: int) -> Floats:
        """A row for each static replicate, with the columns that its spectrum alone decides."""
        stack, rows = Stack(spectra), np.full((replicates, self._width), math.nan)
        for series in self._series:
            if series.measure_stack is not None:
                values = np.asarray(series.measure_stack(stack), np.float64)
                rows[:, series.places[1]] = np.where(np.isnan(values), UNDEFINED, values)
        return rows

    def complete(
        self, row: list[float], sample: Sample, planted: Nodes, watch: Watch
    ) -> Evaluation:
        """Fill in the rest of a row that was begun."""
        return self._fill(Evaluation(row), self._unstacked, ((sample, planted),), watch)

    def _fill(
        self,
        result: Evaluation,
        live: list[_Series],
        samples: Iterable[tuple[Sample, Nodes]],
        watch: Watch,
        timed: bool = False,
    ) -> Evaluation:
        try:
            watch.begin(DRAWING)
            for sample, planted in samples:
                for series in live:
                    function, measure, places, _, _, _ = series
                    try:
                        watch.begin(function)
                        if timed:
                            value = self._timed(series, sample, planted, result)
                        else:
                            value = measure(sample, planted)
                    except (Exception, SystemExit) as error:
                        result.failures.setdefault(function, error)
                        # What it remembers may now be wrong.
                        live = [other for other in live if other is not series]
                        continue
                    if (place := places.get(sample.step)) is not None:
                        result.values[place] = value if value == value else UNDEFINED
                if sample.step == self._last_step or not live:
                    break
                watch.begin(DRAWING)
        except (Exception, SystemExit) as error:
            result.failures[DRAWING] = error
        return result

    def _timed(self, series: _Series, sample: Sample, planted: Nodes, result: Evaluation) -> float:
        """The series' value, with its time and its ties noted in ``result``."""
        sample._consulted = {self._scenario.eigenvectors} if series.decomposes else set()
        # A solve that an earlier test paid for counts for this one too, if it uses it.
        began = time.perf_counter() - sum(sample._solver_seconds.values())
        value = series.measure(sample, planted)
        if series.timed_as is not None:
            solves = sample._solver_seconds
            unused = sum(solves[size] for size in solves.keys() - sample._consulted)
            seconds = time.perf_counter() - began - unused
            result.seconds[series.timed_as] = result.seconds.get(series.timed_as, 0.0) + seconds
            for size in solves.keys() & sample._consulted:
                is_tied = sample.spectrum(size).distinct < size
                result.ties[series.timed_as] = result.ties.get(series.timed_as, False) or is_tied
        return value


def without_step(scenario: Scenario, column: Column) -> Column:
    return Column(column.variable, column.values[:-1]) if scenario.steps else column


def statistic_column(scenario: Scenario, column: Column) -> Column:
    """The test's own column, for a column such as its precision or recall."""
    if column.variable in scenario.catalogue.tests or column.variable == DISTINCT:
        return column
    return Column(column.variable.rpartition("_")[0], column.values)


def function_of(scenario: Scenario, column: Column) -> str:
    """The name under which a column's failures are recorded."""
    if column.variable == DISTINCT:
        return DECOMPOSING
    return scenario.catalogue.function_of(statistic_column(scenario, column).variable)


def _series(
    scenario: Scenario, column: Column, places: dict[int, int], references: Mapping[Column, Any]
) -> _Series:
    function = function_of(scenario, column)
    if column.variable == DISTINCT:
        return _distinct(scenario.eigenvectors, places)
    own = statistic_column(scenario, column)
    test = scenario.catalogue.test(own.variable)
    keywords: dict[str, Any] = dict(zip(scenario.test_axes[own.variable], own.values, strict=False))
    for option in test.options:
        value = (scenario.options | keywords)[option]
        keywords[option] = AXES[option].labels.get(value, value)
    if test.fit_history is not None:
        keywords["reference"] = references[own]
    role = column.variable.removeprefix(own.variable)

    def compute(sample: Sample, _: Nodes) -> float:
        return test.compute(sample, **keywords)

    def repeated(sample: Sample, _: Nodes) -> float:
        return float(test.repeated is not None and test.repeated(sample, **keywords))

    def overlap(sample: Sample, planted: Nodes) -> float:
        suspects = test.suspects
        assert suspects is not None
        named = sample.shared(own, lambda: set(suspects(sample, **keywords).tolist()))
        out_of = len(named) if role == "_precision" else planted.size
        return len(named.intersection(planted.tolist())) / max(out_of, 1)

    def without_history(sample: Sample, _: Nodes) -> float:
        raise InputError(str(keywords["reference"]))

    measure: Measure = {"": compute, "_repeated": repeated}.get(role, overlap)
    measure_stack = None
    if isinstance(keywords.get("reference"), Exception):
        measure = without_history
    elif test.compute_stack is not None and not role:
        measure_stack = partial(test.compute_stack, **keywords)
    timed_as = None if role else Column(function, column.values)
    return _Series(function, measure, places, bool(test.eigenvectors), timed_as, measure_stack)


def _distinct(count: int, places: dict[int, int]) -> _Series:
    def measure(sample: Sample, _: Nodes) -> float:
        return sample.spectrum(count).distinct

    def measure_stack(stack: Stack) -> list[int]:
        return [spectrum.distinct for spectrum in stack.spectra]

    return _Series(DECOMPOSING, measure, places, True, None, measure_stack)
