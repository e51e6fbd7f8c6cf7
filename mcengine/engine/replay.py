"""Rebuilding one replicate of a store, alone."""

import dataclasses
import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from mcengine._compiled import Floats, Nodes
from mcengine._threads import one_thread
from mcengine.engine.stored_study import stored_catalogue, stored_scenario
from mcengine.errors import InputError, unknown_name
from mcengine.simulation.blocks import describe_error, history_norms
from mcengine.simulation.evaluation import Evaluator, function_of
from mcengine.simulation.references import fit_reference, history_name, history_need
from mcengine.simulation.replicate import GraphSampler
from mcengine.simulation.watching import DRAWING
from mcengine.statistics.sample import Sample
from mcengine.store.history import History
from mcengine.store.layout import Layout, Position
from mcengine.store.locations import StoreLike
from mcengine.store.reader import Store
from mcengine.study.axes import Value
from mcengine.study.definition import Study, compiled
from mcengine.study.design import STEP, Column
from mcengine.study.scenario import Scenario


@dataclass(frozen=True, kw_only=True, eq=False)
class Replay:
    """One replicate, drawn and computed again.

    Attributes
    ----------
    cell : dict
        The value of each of the cell's axes.
    replicate : int
        The replicate's number.
    sample : Sample
        What a test receives. For a path, it is the graph of the chosen step.
    planted : numpy.ndarray
        The anomaly's nodes; empty under the null.
    eigenvalues, eigenvectors : numpy.ndarray
        At least two, in decreasing order, with the eigenvectors as columns.
    statistics : dict
        Each test's value, by labels such as ``"chi2"`` and ``"l1_median_iqr(m=30)"``.
    errors : dict
        Why a test has no value here, by the same labels.
    path : list of Sample
        The graph of each step up to the chosen one. A static replicate has one.
    series : dict
        Each test's values at those steps.

    Examples
    --------
    >>> import mcengine
    >>> one = mcengine.replay("quickstart.zarr", model="rmat", density=0.1, anomaly_size=8)
    >>> list(one.statistics)
    ['chi2', 'chi2_revised(k=0.35)', 'l1_median_iqr(m=30)']
    """

    cell: dict[str, Value]
    replicate: int
    sample: Sample = field(repr=False)
    planted: Nodes
    eigenvalues: Floats = field(repr=False)
    eigenvectors: Floats = field(repr=False)
    statistics: dict[str, float]
    errors: dict[str, str]
    path: list[Sample] = field(default_factory=list, repr=False)
    series: dict[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def adjacency(self) -> sparse.csr_array:
        """The graph's adjacency matrix."""
        return self.sample.adjacency


def replay(
    path: StoreLike,
    *,
    replicate: int = 0,
    study: Study | str | os.PathLike[str] | None = None,
    **cell: Value,
) -> Replay:
    """Rebuild a replicate: its graph, planted nodes, eigenvectors and statistics.

    Parameters
    ----------
    path : str or path-like
        The store.
    replicate : int, default 0
        The replicate's number, counting from 0.
    study : Study, str or path-like, optional
        The study, if it had functions or a network of yours. No code is run from a store.
    **cell
        The cell's axes, such as ``model="rmat", n=256``. Leave out those that the rest decide.
        In a study over time, ``step`` ends the path early.

    Returns
    -------
    Replay
        The graph and all that was computed on it.

    Raises
    ------
    InputError
        If no cell or several match, or if the cell needs a study that was not given.
    StoreError
        If there is no store at ``path``.

    Examples
    --------
    >>> import mcengine
    >>> one = mcengine.replay("quickstart.zarr", model="rmat", density=0.1, anomaly_size=8)
    >>> one.planted.size, one.adjacency.shape
    (8, (256, 256))
    """
    store = Store.open(path)
    layout = store.layout
    if not isinstance(replicate, int | np.integer) or not 0 <= replicate < layout.replicates:
        raise InputError(f"replicate = {replicate!r}: give 0 to {layout.replicates - 1}.")
    steps = _last_step(layout, cell.pop(STEP, None)) if layout.over_time else None
    position = _find_cell(layout, cell)
    values = {axis: value for axis, (value,) in layout.cell(position).items()}
    tests = _tests(store, position, int(replicate))
    catalogue = stored_catalogue(layout, values, None if study is None else compiled(study))
    scenario = dataclasses.replace(stored_scenario(layout, values, catalogue, tests), steps=steps)
    known = [test for test in tests if test.variable in catalogue.tests]
    along = [(step,) for step in range(1, steps + 1)] if steps else [()]
    columns = [Column(test.variable, (*test.values, *step)) for test in known for step in along]
    drawn: list[tuple[Sample, Nodes]] = []
    with one_thread():
        samples = GraphSampler(scenario, "replicate").samples(int(replicate))
        evaluate = Evaluator(scenario, columns, dict(_references(store, scenario, known)))
        result = evaluate(_kept(samples, drawn))
        if (error := result.failures.get(DRAWING)) is not None:
            raise InputError(f"drawing the graph failed: {describe_error(error)}") from error
        drawn += itertools.islice(samples, len(along) - len(drawn))
        sample, planted = drawn[-1]
        count = max(2, scenario.eigenvectors)
        eigenvalues, eigenvectors = sample.eigenvalues(count), sample.eigenvectors(count)
    rows = np.reshape(result.values, (len(known), len(along)))
    series = {_label(layout, test): row for test, row in zip(known, rows, strict=True)}
    errors = {
        _label(layout, t): "your own test; give the study to compute it"
        for t in tests
        if t not in known
    }
    for test, row in zip(known, rows, strict=True):
        if np.isnan(row[-1]):
            error = result.failures.get(function_of(scenario, test))
            errors[_label(layout, test)] = describe_error(error) if error else "it returned NaN"
    return Replay(
        cell=values,
        replicate=int(replicate),
        sample=sample,
        planted=planted,
        eigenvalues=eigenvalues,
        eigenvectors=eigenvectors,
        statistics={label: float(row[-1]) for label, row in series.items() if label not in errors},
        errors=errors,
        path=[sample for sample, _ in drawn],
        series=series,
    )


def _kept(items: Iterator[Any], kept: list[Any]) -> Iterator[Any]:
    for item in items:
        kept.append(item)
        yield item


def _last_step(layout: Layout, given: Value | None) -> int:
    last = len(layout.axes[STEP])
    matching = [step for step in range(1, last + 1) if given is None or _same(step, given)]
    if not matching:
        raise InputError(f"step = {given!r}: give 1 to {last}.")
    return matching[-1]


def _find_cell(layout: Layout, wanted: Mapping[str, Value]) -> Position:
    positions = layout.asked
    for axis, value in wanted.items():
        if axis not in layout.cell_axes:
            raise unknown_name("axis", axis, layout.cell_axes)
        dim, labels = layout.cell_axes.index(axis), layout.axes[axis]
        matching = [position for position in positions if _same(labels[position[dim]], value)]
        if not matching:
            held = ", ".join(str(labels[i]) for i in sorted({p[dim] for p in positions}))
            raise InputError(
                f"{axis} = {value!r}: no such cell is in the store. Choose from {held}."
            )
        positions = matching
    is_null = {layout.cell(position)["anomaly_size"][0] for position in positions} == {0}
    models = {layout.cell(position)["model"][0] for position in positions}
    undecided = [
        f"{axis} ({', '.join(str(layout.axes[axis][i]) for i in places)})"
        for dim, axis in enumerate(layout.cell_axes)
        if len(places := sorted({position[dim] for position in positions})) > 1
        and not _is_idle(layout, axis, models, is_null)
    ]
    if undecided:
        raise InputError(f"several cells match. Also choose {'; '.join(undecided)}.")
    return positions[0]


def _is_idle(layout: Layout, axis: str, models: set[Value], is_null: bool) -> bool:
    """Whether the same graphs stand all along an axis."""
    said = layout.axis_attributes(axis)
    return (is_null and said["role"] == "anomaly") or models.isdisjoint(said.get("models", models))


def _same(label: Value, given: Value) -> bool:
    if isinstance(label, str | bool):
        return str(label).lower() == str(given).lower()
    try:
        return float(f"{float(given):.12g}") == float(f"{label:.12g}")
    except (TypeError, ValueError):
        return False


def _tests(store: Store, position: Position, replicate: int) -> list[Column]:
    """The statistics stored near this replicate, and those that the latest study asks of it."""
    layout = store.layout
    found = set()
    for point in layout.design.points:
        if position in layout.positions(point.cell):
            found.update(layout.design.columns(point))
    for name, variable in layout.variables.items():
        near = store.read_as(name, position, replicate // layout.short_chunk, layout.short_chunk)
        held = ~np.isnan(near).all(axis=0)
        for place in np.argwhere(held):
            values = (layout.axes[axis][i] for axis, i in zip(variable.axes, place, strict=True))
            found.add(Column(name, tuple(values)))
    without_step = slice(-1 if layout.over_time else None)
    return sorted(
        {
            Column(name, values[without_step])
            for name, values in found
            if layout.variables[name].role == "statistic"
        }
    )


def _references(
    store: Store, scenario: Scenario, tests: list[Column]
) -> Iterator[tuple[Column, Any]]:
    layout = store.layout
    for test in tests:
        if m := history_need(scenario, test):
            name = history_name(scenario, layout.settings)
            history = History.choose(store, name, layout.identity["history"], m, m)
            norms, sampler = history.norms(), GraphSampler(scenario, "history")
            try:
                for number in np.flatnonzero(history.missing()).tolist():
                    norms[number] = history_norms(sampler, number, history.width)
                yield test, fit_reference(scenario, test, norms)
            except Exception as error:
                yield test, RuntimeError(f"the history failed: {describe_error(error)}")


def _label(layout: Layout, column: Column) -> str:
    return layout.variables[column.variable].label(column)
