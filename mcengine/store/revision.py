"""The layout that a store needs after a run, a merge or the removal of a test."""

import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mcengine.errors import StoreError, unknown_name
from mcengine.statistics import TESTS
from mcengine.statistics.laws import updated_law
from mcengine.store.identity import differences, setting_value, without_settings
from mcengine.store.layout import MOST_VALUES, Layout, pinned
from mcengine.study.axes import CELL_AXES, Value, has_role, sorted_values
from mcengine.study.design import DISTINCT, STATUS, STEP, Design, DesignPoint, Variable
from mcengine.study.seeds import content_key

Settings = dict[str, list[str]]
Identity = Mapping[str, Any]


def extended(
    old: Layout | None, design: Design, identity: dict[str, Any], chunk: int = 0
) -> Layout:
    """The smallest layout that holds both what a store has and what a design asks for.

    Its chunks are lengthened towards ``chunk`` replicates, as far as their size allows.
    """
    layout = _holding([] if old is None else [old], [(design, identity)], chunk)
    return layout if old is None else succeeding(old, layout)


def succeeding(old: Layout, layout: Layout) -> Layout:
    """A layout as the next one of a store that now has ``old``."""
    renamed = sorted(set(old.renamed) ^ _moved(old, layout))
    return layout.model_copy(update={"token": old.token, "renamed": renamed})


def united(
    first: Layout, second: Layout, names: tuple[str, str] = ("one store", "the other")
) -> Layout:
    """The layout of a new store that holds two others, and asks for all that either did."""
    axes = {*first.settings, *second.settings}
    identities = [without_settings(each.stated_identity(), axes) for each in (first, second)]
    settings, code = differences(identities[0], identities[1], names)
    if settings:
        raise StoreError(f"{settings}, so their numbers do not belong in one store.")
    if code:
        raise StoreError(
            f"the {' and the '.join(code)} differs between {names[0]} and {names[1]}. Drop the "
            "test from one store, or compute it there again with --recompute."
        )
    stated = [(each.design, each.identity) for each in (first, second)]
    return _holding([first, second], stated)


def without(layout: Layout, test: str) -> Layout:
    """A layout less one test, or less all the numbers that one function returns."""
    gone = {name for name, v in layout.variables.items() if test in (v.test, v.function)}
    if not gone:
        tests = [name for name, v in layout.variables.items() if v.role == "statistic"]
        raise unknown_name("test", test, tests)
    variables = _needed(layout.variables, gone)
    functions = {variable.function or variable.test for variable in variables.values()}
    used = {axis for variable in variables.values() for axis in variable.axes}
    options = {name for v in variables.values() for name in _options(v, layout.identity)}

    def stays(key: str) -> bool:
        _, is_test, name = key.partition(",")[0].partition(" of the test ")
        return name in functions if is_test else not has_role(key, "test") or key in options

    axes = {a: values for a, values in layout.axes.items() if a in {*used, *layout.cell_axes}}
    settings = {name: models for name, models in layout.settings.items() if name in axes}
    points = [
        point.model_copy(
            update={"test_axes": {a: values for a, values in point.test_axes.items() if a in used}}
        )
        for point in layout.design.points
    ]
    asked_for = _needed(layout.design.variables, gone)
    fields: dict[str, Any] = dict(layout) | {
        "variables": variables,
        "axes": axes,
        "settings": settings,
        "identity": {key: value for key, value in layout.identity.items() if stays(key)},
        "renamed": [n for n in layout.renamed if n in {*variables, *axes, "replicate", "asked"}],
        "design": layout.design.model_copy(
            update={"points": points, "variables": asked_for, "settings": settings}
        ),
    }
    return Layout(**{name: fields[name] for name in Layout.model_fields})


def _needed(variables: Mapping[str, Variable], gone: set[str]) -> dict[str, Variable]:
    kept = {name: variable for name, variable in variables.items() if name not in gone}
    if not any(variable.decomposes for variable in kept.values()):
        kept.pop(DISTINCT, None)
    return kept


def _holding(
    stores: Sequence[Layout], designs: Sequence[tuple[Design, Identity]], chunk: int = 0
) -> Layout:
    identities = [*(store.identity for store in stores), *(identity for _, identity in designs)]
    identity = {key: value for each in identities for key, value in each.items()}
    settings = _settings(
        [*(s.settings for s in stores), *(d.settings for d, _ in designs)], identity
    )
    of_cells = [name for name in settings if not has_role(name, "test")]
    values: dict[str, set[Value]] = {}
    _gather(values, (store.axes for store in stores))
    _gather(values, (point.cell for design, _ in designs for point in design.points))

    design = _joined([_pinned_design(*stated, settings, values) for stated in designs])
    cells = [point.cell for point in design.points]
    variables = {STATUS: Variable(role="status")}
    for store in stores:
        cells += [pinned(store.cell(at), store.identity, of_cells, values) for at in store.asked]
        widened, added = _pinned_variables(store.variables, store.identity, settings)
        _gather(values, [added])
        variables = _updated(variables, widened)
    variables = _updated(variables, design.variables)
    _gather(values, [*cells, *(point.test_axes for point in design.points)])

    cell_axes = {axis for cell in cells for axis in cell}
    test_axes = {axis for variable in variables.values() for axis in variable.axes}
    for name in (test_axes & cell_axes) | (variables.keys() & values.keys()):
        raise StoreError(f"the store has another use for the name {name!r}. Rename yours.")
    layout = Layout(
        token=uuid.uuid4().hex,
        cell_axes=[*CELL_AXES, *sorted(cell_axes - set(CELL_AXES))],
        axes={axis: sorted_values(axis, values[axis]) for axis in sorted(values)},
        replicates=max([design.replicates, *(store.replicates for store in stores)]),
        variables=variables,
        asked=[],
        renamed=[],
        identity=without_settings(identity, settings),
        settings=settings,
        plan=design,
    )
    asked = sorted({position for cell in cells for position in layout.positions(cell)})
    chunk = _chunk_length(layout, max([chunk, *(store.chunk for store in stores)]))
    return layout.model_copy(update={"asked": asked, "chunk": chunk})


def _chunk_length(layout: Layout, wanted: int) -> int:
    length = layout.short_chunk
    while 2 * length <= wanted and 2 * length * layout.width <= MOST_VALUES:
        length *= 2
    return length


def _gather(values: dict[str, set[Value]], tables: Iterable[Mapping[str, list[Value]]]) -> None:
    for table in tables:
        for axis, along in table.items():
            values.setdefault(axis, set()).update(along)


def _settings(each: Sequence[Settings], identity: Identity) -> Settings:
    """Once a parameter is an axis, it is one for every built-in model that has it."""
    models: dict[str, set[str]] = {}
    for settings in each:
        for name, takers in settings.items():
            models.setdefault(name, set()).update(takers)
    for key in identity:
        if len(parts := key.split(".")) == 3 and parts[2] in models:
            models[parts[2]].add(parts[1])
    return {name: sorted(models[name]) for name in sorted(models)}


def _options(variable: Variable, identity: Identity) -> tuple[str, ...]:
    is_own = f"axes of the test {variable.function or variable.test}" in identity
    return TESTS[variable.test].options if variable.test in TESTS and not is_own else ()


def _pinned_variables(
    variables: Mapping[str, Variable], identity: Identity, settings: Settings
) -> tuple[dict[str, Variable], dict[str, list[Value]]]:
    """Variables with an axis for each option that has become one, and their value on it."""
    widened: dict[str, Variable] = {}
    values: dict[str, list[Value]] = {}
    for name, variable in variables.items():
        added = [
            o for o in _options(variable, identity) if o in settings and o not in variable.axes
        ]
        values |= {option: [setting_value(identity, option, {}) or 0] for option in added}
        axes = sorted([*variable.axes, *added], key=lambda axis: bool(added) and axis == STEP)
        widened[name] = variable.model_copy(update={"axes": tuple(axes)})
    return widened, values


def _pinned_design(
    design: Design, identity: Identity, settings: Settings, labels: Mapping[str, Any]
) -> Design:
    """A design in the terms of a store for which some of its settings are axes."""
    variables, added = _pinned_variables(design.variables, identity, settings)
    of_cells = [name for name in settings if not has_role(name, "test")]
    points = [
        DesignPoint(
            cell=pinned(point.cell, identity, of_cells, labels),
            test_axes=point.test_axes | added,
            null=point.null,
        )
        for point in design.points
    ]
    return design.model_copy(
        update={"points": points, "variables": variables, "settings": settings}
    )


def _updated(old: Mapping[str, Variable], new: Mapping[str, Variable]) -> dict[str, Variable]:
    updated = dict(old)
    for name, variable in new.items():
        before = old.get(name, variable)
        if (before.test, before.function) != (variable.test, variable.function):
            raise StoreError(f"the store has another use for the name {name!r}. Rename yours.")
        updated[name] = variable.model_copy(update={"law": updated_law(before.law, variable.law)})
    return updated


def _joined(designs: Sequence[Design]) -> Design:
    """One design that asks for the cells and tests of all."""
    if len(designs) == 1:
        return designs[0]
    cells: dict[str, dict[str, set[Value]]] = {}
    test_axes: dict[str, dict[str, set[Value]]] = {}
    nulls: dict[str, str] = {}
    variables: dict[str, Variable] = {}
    for design in designs:
        keys = [content_key(point.defining_values) for point in design.points]
        for key, point in zip(keys, design.points, strict=True):
            _gather(cells.setdefault(key, {}), [point.cell])
            _gather(test_axes.setdefault(key, {}), [point.test_axes])
            if point.null is not None:
                nulls[key] = keys[point.null]
        variables = _updated(variables, design.variables)
    order: list[str] = []
    for key in cells:  # A null stands before the cells that are judged by it.
        order += [nulls[key], key] if key in nulls else [key]
    place = {key: number for number, key in enumerate(dict.fromkeys(order))}
    points = [
        DesignPoint(
            cell={axis: sorted_values(axis, along) for axis, along in cells[key].items()},
            test_axes={axis: sorted_values(axis, along) for axis, along in test_axes[key].items()},
            null=place[nulls[key]] if key in nulls else None,
        )
        for key in place
    ]
    targets = [design.standard_error for design in designs if design.standard_error is not None]
    return designs[-1].model_copy(
        update={
            "points": points,
            "variables": variables,
            "replicates": max(design.replicates for design in designs),
            "standard_error": max(targets, default=None),
            "shard": None,
        }
    )


def _moved(old: Layout, new: Layout) -> set[str]:
    """The arrays whose existing chunks would be wrong under the new layout."""
    changed = {axis for axis in old.axes if repr(old.axes[axis]) != repr(new.axes[axis])}
    cells_stay = old.cell_axes == new.cell_axes and all(
        new.axes[axis][: len(old.axes[axis])] == old.axes[axis] for axis in old.cell_axes
    )
    moved = changed | {
        name
        for name, variable in old.variables.items()
        if not cells_stay
        or old.chunk != new.chunk
        or changed.intersection(variable.axes)
        or variable.axes != new.variables[name].axes
    }
    if old.replicates != new.replicates:
        moved.add("replicate")
    if old.asked != new.asked or changed.intersection(old.cell_axes) or not cells_stay:
        moved.add("asked")
    return moved
