"""Computing a few stored replicates again, so that one variable never mixes two definitions.

A digest cannot see everything that a function depends on, such as a data file or a library.
"""

import dataclasses
import functools
import itertools
import time
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from mcengine._compiled import Floats
from mcengine._threads import one_thread
from mcengine.engine.preflight import cells_using
from mcengine.errors import StoreError
from mcengine.simulation.evaluation import Evaluator, function_of, without_step
from mcengine.simulation.references import fit_reference, history_name, history_need
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.timeouts import run_limited
from mcengine.simulation.watching import Watch, counting_warnings
from mcengine.store.history import History
from mcengine.store.identity import changed_code_remedy
from mcengine.store.layout import Layout
from mcengine.store.preview import Preview
from mcengine.store.reader import Store
from mcengine.study.compilation import CompiledStudy
from mcengine.study.design import Column, DesignPoint, is_missing
from mcengine.study.scenario import Scenario

_CELLS, _REPLICATES, _ENOUGH_SECONDS = 6, 8, 2.0
#: Another processor rounds differently, and another eigensolver stops at another point.
_ROUNDING, _OWN_TOLERANCE, _BUILT_IN_TOLERANCE = 1e-6, 2e-3, 2e-2


class _Difference(NamedTuple):
    number: int
    column: Column
    stored: float
    now: float


def recheck(study: CompiledStudy, store: Store, grown: Layout, exempt: Collection[str]) -> None:
    """Refuse a study whose functions no longer give what is stored.

    ``grown`` is the layout that the store is about to have. ``exempt`` names, as in "test mine",
    the functions that do not even repeat themselves.
    """
    own = [(kind, function.name) for kind, function in study.catalogue.functions()]
    if not own:
        return
    stored = Preview(store.path, grown, store)
    scenarios = study.scenarios_for(grown.design)
    for kind, name in own:
        began, checked = time.monotonic(), 0
        for place in _in_turn(cells_using(study, kind, name)):
            scenario, point = scenarios[place], grown.design.points[place]
            if {f"{kind} {name}", *_drawn_by(scenario)} & {*exempt}:
                continue
            columns = [
                column
                for column in grown.design.columns(point)
                if grown.variables[column.variable].role == "statistic"
                and f"test {(test := function_of(scenario, column))}" not in exempt
                and (kind != "test" or test == name)
                and (not scenario.steps or column.values[-1] in _steps(scenario))
            ]
            if (task := _comparison(stored, scenario, point, columns)) is None:
                continue
            with one_thread():
                difference = run_limited(scenario.timeout, task)
            if difference is not None:
                raise _refusal(scenario, grown, point, difference)
            checked += 1
            if checked >= _CELLS or (checked >= 2 and time.monotonic() - began > _ENOUGH_SECONDS):
                break


def _in_turn(places: list[int]) -> list[int]:
    """The cheapest cells, some from across the grid, and then the rest."""
    return list(dict.fromkeys([*places[:2], *places[:: -(-len(places) // _CELLS) or 1], *places]))


def _steps(scenario: Scenario) -> range:
    """Enough of a path to see its change."""
    return range(1, scenario.change_at + 5)


def _drawn_by(scenario: Scenario) -> list[str]:
    """The user's functions behind a cell's graphs."""
    catalogue, shape = scenario.catalogue, str(scenario.axes.get("anomaly_shape"))
    model = [f"model {scenario.model}"] if catalogue.models[scenario.model] else []
    return model + ([f"anomaly {shape}"] if catalogue.anomalies.get(shape) else [])


def _comparison(
    store: Preview, scenario: Scenario, point: DesignPoint, columns: list[Column]
) -> Callable[[Watch], _Difference | None] | None:
    """The comparison of a few of a cell's stored replicates, if it has any."""
    assert store.existing is not None
    old = store.existing.layout
    references = _references(store.existing, scenario, columns)
    columns = [
        column
        for column in columns
        if not history_need(scenario, column) or without_step(scenario, column) in references
    ]
    length = store.layout.chunk
    chunks = sorted({0, *(share.start // length for share in old.design.shares())})
    for position, chunk in itertools.product(store.layout.positions(point.cell), chunks):
        table = store.table(position, columns, chunk)
        if (held := np.flatnonzero(~np.isnan(table).all(axis=1))).size:
            # The first and the last, which another run may have computed.
            rows = np.column_stack([held, held[::-1]]).ravel()[:_REPLICATES].tolist()
            values = {chunk * length + row: table[row] for row in rows}
            # The study may have planned fewer eigenvectors then, and so used another solver.
            counts = [m for m in (0, 1, 2, *map(int, old.axes.get("m", ()))) if m <= scenario.n]
            return functools.partial(_compare, scenario, columns, references, values, counts)
    return None


def _references(store: Store, scenario: Scenario, columns: list[Column]) -> dict[Column, Any]:
    layout, found = store.layout, {}
    for column in {without_step(scenario, column) for column in columns}:
        if (m := history_need(scenario, column)) and "history" in layout.identity:
            name = history_name(scenario, layout.settings)
            history = History.choose(store, name, layout.identity["history"], m, m)
            if not history.missing().any():
                found[column] = fit_reference(scenario, column, history.norms())
    return found


def _compare(
    scenario: Scenario,
    columns: list[Column],
    references: dict[Column, Any],
    stored: dict[int, Floats],
    earlier_counts: list[int],
    watch: Watch,
) -> _Difference | None:
    began, doubts = time.monotonic(), []
    with counting_warnings(watch):
        for checked, (number, values) in enumerate(stored.items(), start=1):
            watch.start(number)
            for count in dict.fromkeys([scenario.eigenvectors, *earlier_counts]):
                planned = dataclasses.replace(scenario, eigenvectors=count)
                found, is_solved = _difference(planned, columns, references, number, values, watch)
                if found is None or not is_solved:
                    break
            if found is not None:
                doubts.append(found)
                # A point on a quadrant's edge can fall either way, but not on graph after graph.
                if not is_solved or len(doubts) == min(2, len(stored)):
                    return doubts[0]
            elif checked >= 2 and not doubts and time.monotonic() - began > _ENOUGH_SECONDS:
                break
    return None


def _difference(
    scenario: Scenario,
    columns: list[Column],
    references: dict[Column, Any],
    number: int,
    stored: Floats,
    watch: Watch,
) -> tuple[_Difference | None, bool]:
    """The first value that differs, and whether the eigensolver had a part in it."""
    samples = GraphSampler(scenario, "replicate").samples(number)
    result = Evaluator(scenario, columns, references)(samples, watch, timed=True)
    for column, before, now in zip(columns, stored.tolist(), result.values, strict=True):
        # A call that raises now says nothing of what it returned before.
        if is_missing(np.array([before, now])).any():
            continue
        is_own = scenario.catalogue.tests[column.variable] is not None
        timed_as = Column(function_of(scenario, column), without_step(scenario, column).values)
        solves = timed_as in result.ties
        tolerance = (_OWN_TOLERANCE if is_own else _BUILT_IN_TOLERANCE) if solves else _ROUNDING
        slack = tolerance if solves and not is_own else 1e-12
        # Where an eigenvalue repeats, its eigenvectors are one basis among many.
        is_arbitrary = result.ties.get(timed_as, False)
        if not (is_arbitrary or np.isclose(before, now, tolerance, slack, equal_nan=True)):
            return _Difference(number, column, before, now), solves
    return None, False


def _refusal(
    scenario: Scenario, grown: Layout, point: DesignPoint, difference: _Difference
) -> StoreError:
    test = function_of(scenario, difference.column)
    is_own = scenario.catalogue.tests[difference.column.variable] is not None
    suspects = [*([f"test {test}"] if is_own else []), *_drawn_by(scenario)]
    label = grown.variables[difference.column.variable].label(difference.column)
    return StoreError(
        f"replicate {difference.number} of {point.label} now gives "
        f"{label} = {difference.now:.10g}, but the store has "
        f"{difference.stored:.10g}. The {' or the '.join(suspects)} has changed since the store "
        "was written, or a file or library that it uses has. "
        f"{changed_code_remedy(suspects[:1] if is_own else suspects)}"
    )
