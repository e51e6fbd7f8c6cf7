"""Where each value stands in a store."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from pydantic import Field

from mcengine.store.identity import refuse_differences, setting_value, without_settings
from mcengine.study.axes import AXES, Value
from mcengine.study.design import STATUS, STEP, Column, Design, Record, Variable

#: Replicates in a short chunk. A path holds a value for each step, so its chunks are shorter.
CHUNK, PATH_CHUNK = 4096, 256
#: The most values that a cell's long chunks hold together. A commit may rewrite them all.
MOST_VALUES = 2**19
NOT_RUN, DONE, FAILED = 0, 1, 2

Position = tuple[int, ...]


class Layout(Record):
    #: Tells a grown store from another that took its path.
    token: str
    cell_axes: list[str]
    #: The sorted values of the cell axes and of the tests' own axes.
    axes: dict[str, list[Value]]
    replicates: int
    variables: dict[str, Variable]
    #: The cells that any study has asked for.
    asked: list[Position]
    #: The arrays whose chunks are now named "0.1" rather than "c.0.1". Growth writes an array's
    #: moved chunks under its other naming, so that both layouts are whole until one takes over.
    renamed: list[str]
    identity: dict[str, Any]
    #: The axes that could also be settings, each with the models whose parameter it is.
    settings: dict[str, list[str]] = Field(default_factory=dict)
    #: Replicates in a chunk: the short length times a power of two.
    chunk: int = CHUNK
    #: What the latest study asks for.
    design: Design = Field(alias="plan")  # The name in a store.

    @cached_property
    def index(self) -> dict[str, dict[Value, int]]:
        return {
            axis: {value: place for place, value in enumerate(values)}
            for axis, values in self.axes.items()
        }

    def positions(self, cell: Mapping[str, Sequence[Value]]) -> list[Position]:
        """Where a point's graphs stand, as far as the axes hold its values."""
        places = [
            [self.index[axis][v] for v in cell.get(axis, self.axes[axis]) if v in self.index[axis]]
            for axis in self.cell_axes
        ]
        return list(itertools.product(*places))

    def cell(self, position: Position) -> dict[str, list[Value]]:
        pairs = zip(self.cell_axes, position, strict=True)
        return {axis: [self.axes[axis][place]] for axis, place in pairs}

    def positions_of(self, other: "Layout", position: Position) -> list[Position]:
        """Where a cell of an earlier or smaller layout stands in this one."""
        settings = [name for name in self.settings if name in self.cell_axes]
        return self.positions(pinned(other.cell(position), other.identity, settings, self.axes))

    def lanes_of(self, other: "Layout", name: str) -> list[list[int]]:
        """For each of a variable's own axes here, where that layout's values stand along it.

        An axis that was a setting there has one place, so its chunks need only a reshape.
        """
        return [
            [self.index[axis][value] for value in other.axes[axis]]
            if axis in other.variables[name].axes
            else [self.index[axis][setting_value(other.identity, axis, {}) or 0]]
            for axis in self.variables[name].axes
        ]

    @property
    def over_time(self) -> bool:
        return bool(self.identity.get("over_time"))

    @property
    def short_chunk(self) -> int:
        return PATH_CHUNK if self.over_time else CHUNK

    @property
    def width(self) -> int:
        """The values that one replicate has room for."""
        return sum(math.prod(self.chunk_shape(n)[1:]) for n in self.variables if n != STATUS)

    def covering(self, chunk: int, length: int) -> range:
        """The chunks here that overlap one of another length."""
        return spanned(chunk * length, min((chunk + 1) * length, self.replicates), self.chunk)

    def takers(self, axis: str, kind: str) -> list[str]:
        """The user's functions of one kind that take an axis."""
        prefix = f"axes of the {kind} "
        return sorted(
            key.removeprefix(prefix)
            for key, axes in self.identity.items()
            if key.startswith(prefix) and axis in axes
        )

    def axis_attributes(self, axis: str) -> dict[str, Any]:
        """What the Dataset says of an axis: its role, and what depends on it."""
        if axis not in self.axes:
            return {}
        if axis == STEP and self.over_time:
            return {"role": "time"} | {k: v for k, v in self.identity.items() if k == "change_at"}
        if axis not in self.cell_axes:
            return {"role": "test", "keyed": False}
        models, shapes = self.takers(axis, "model"), self.takers(axis, "anomaly")
        if axis in AXES and not (models or shapes):
            return {"role": AXES[axis].role, "keyed": AXES[axis].keyed}
        keyed = bool(models or shapes)
        if models := sorted({*models, *self.settings.get(axis, ())}):
            return {"role": "background", "keyed": keyed} | ({} if shapes else {"models": models})
        return {"role": "anomaly", "keyed": keyed, "shapes": shapes}

    def stated_identity(self) -> dict[str, Any]:
        """The identity, with the defaults of settings that are newer than the store."""
        implied = {
            name: axis.default
            for name, axis in AXES.items()
            if axis.optional
            and axis.role != "test"
            and (axis.role == "background" or any(self.axes["anomaly_size"]))
        }
        return without_settings(implied | self.identity, self.settings)

    def place(self, column: Column) -> tuple[int, ...] | None:
        """A column's index along its variable's own axes, or None if it has none yet."""
        try:
            pairs = zip(self.variables[column.variable].axes, column.values, strict=True)
            return tuple(self.index[axis][value] for axis, value in pairs)
        except KeyError:
            return None

    def dims(self, name: str) -> list[str]:
        return [*self.cell_axes, "replicate", *self.variables[name].axes]

    def shape(self, name: str) -> list[int]:
        return [len(self.axes[d]) if d in self.axes else self.replicates for d in self.dims(name)]

    def chunk_shape(self, name: str) -> tuple[int, ...]:
        """A chunk's shape, without the cell axes, along which it has length 1."""
        return (self.chunk, *(len(self.axes[axis]) for axis in self.variables[name].axes))

    def key(self, name: str, indices: Sequence[int]) -> str:
        prefix = "" if name in self.renamed else "c."
        return f"{name}/{prefix}{'.'.join(map(str, indices))}"

    def chunk_key(self, name: str, position: Position, chunk: int) -> str:
        return self.key(name, [*position, chunk, *[0] * len(self.variables[name].axes)])


def spanned(start: int, stop: int, length: int) -> range:
    """The chunks of a given length in which some consecutive replicates lie."""
    return range(start // length, -(-stop // length)) if start < stop else range(0)


def dtype_and_fill(name: str) -> tuple[str, float]:
    return ("i1", NOT_RUN) if name == STATUS else ("<f8", float("nan"))


def pinned(
    cell: Mapping[str, list[Value]],
    identity: Mapping[str, Any],
    settings: Sequence[str],
    labels: Mapping[str, Any],
) -> dict[str, list[Value]]:
    """A cell at the value that it was computed with, on each axis that was a setting for it."""
    values = {name: setting_value(identity, name, cell) for name in settings if name not in cell}
    shapes = labels.get("anomaly_shape", ())
    if values.get("anomaly_shape") == "dense" and "dense" not in shapes and "clique" in shapes:
        values["anomaly_shape"] = "clique"  # The same anomaly, as the axis spells it.
    return dict(cell) | {name: [value] for name, value in values.items() if value is not None}


def check_agreement(layout: Layout, identity: Mapping[str, Any], *, accept_code: bool) -> None:
    """Refuse a study whose numbers would not be of a piece with the stored ones."""
    refuse_differences(layout.stated_identity(), identity, accept_code=accept_code)
