"""A store as a table with one row a replicate, a short chunk's worth at a time."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import InputError
from mcengine.store import metadata
from mcengine.store.copies import check_intact
from mcengine.store.growth import stored_chunks
from mcengine.store.layout import DONE, FAILED, NOT_RUN, Position
from mcengine.store.placing import furthest, twins
from mcengine.store.reader import Store
from mcengine.study.design import STATUS, STEP, is_missing

Table = dict[str, NDArray[Any]]

_STATUS_WORDS = np.empty(3, dtype=object)
_STATUS_WORDS[[NOT_RUN, DONE, FAILED]] = "unfinished", "done", "failed"


class Rows:
    """A path has a row for each step. Each value of a test's other axes has its own column."""

    def __init__(self, store: Store) -> None:
        self._store, layout = store, store.layout
        self._labels = {name: values for name, (_, values) in metadata.coordinates(layout).items()}
        self._time = [STEP] if layout.over_time and STEP in layout.axes else []
        self._variables = [name for name in layout.variables if name != STATUS]
        own = [axis for axis in layout.axes if axis not in (*layout.cell_axes, *self._time)]
        self._fixed = [axis for axis in own if len(layout.axes[axis]) == 1]
        columns = [column for name in self._variables for column in self._columns(name)]
        self._values = {title: (name, lanes) for title, name, lanes in columns}
        leading = [*layout.cell_axes, *self._fixed, "replicate", *self._time, STATUS]
        for title, count in Counter([*leading, *(title for title, _, _ in columns)]).items():
            if count > 1:
                raise InputError(
                    f"two columns would be called {title!r}. Drop one of the tests from a copy of "
                    "the store, or use open_results(store).to_dataframe()."
                )
        #: Each column's name and type.
        self.types = {
            title: self._labels.get(title, _STATUS_WORDS).dtype for title in leading
        } | dict.fromkeys(self._values, np.dtype(float))

    def _columns(self, name: str) -> Iterator[tuple[str, str, tuple[int, ...]]]:
        layout = self._store.layout
        axes = [axis for axis in layout.variables[name].axes if axis not in self._time]
        for lanes in itertools.product(*(range(len(layout.axes[axis])) for axis in axes)):
            suffixes = [
                f"_{axis}_{layout.axes[axis][lane]}"
                for axis, lane in zip(axes, lanes, strict=True)
                if axis not in self._fixed
            ]
            yield name + "".join(suffixes), name, lanes

    def __iter__(self) -> Iterator[Table]:
        store, layout = self._store, self._store.layout
        stored: dict[Position, set[int]] = {}
        for name in layout.variables:
            for position, chunk in stored_chunks(store.path, layout, name):
                stored.setdefault(position, set()).add(chunk)
        for group in twins(layout):
            for chunk in sorted({chunk for at in group for chunk in stored.get(at, ())}):
                yield from self._tables(group, chunk)

    def _tables(self, group: list[Position], chunk: int) -> Iterator[Table]:
        layout = self._store.layout
        status = furthest(self._store.read(STATUS, position, chunk) for position in group)
        values = {name: self._read(name, group, chunk) for name in self._variables}
        check_intact(self._store)
        is_tried = status != NOT_RUN
        for array in values.values():
            is_tried |= ~is_missing(array).reshape(len(array), -1).all(axis=1)
        tried = np.flatnonzero(is_tried)
        for start in range(0, tried.size, layout.short_chunk):
            rows = tried[start : start + layout.short_chunk]
            yield self._table(group[0], chunk, rows, status, values)

    def _table(
        self, at: Position, chunk: int, rows: NDArray[Any], status: NDArray[Any], values: Table
    ) -> Table:
        layout = self._store.layout
        steps = len(layout.axes[STEP]) if self._time else 1

        places = dict(zip(layout.cell_axes, at, strict=True)) | dict.fromkeys(self._fixed, 0)
        table = {
            a: self._labels[a][[place]].repeat(rows.size * steps) for a, place in places.items()
        }
        table["replicate"] = (chunk * layout.chunk + rows).repeat(steps)
        table |= {axis: np.tile(self._labels[axis], rows.size) for axis in self._time}
        table[STATUS] = _STATUS_WORDS[status[rows]].repeat(steps)
        for title, (name, lanes) in self._values.items():
            column = values[name][(rows, *lanes)]
            table[title] = column.ravel() if column.ndim > 1 else column.repeat(steps)
        return table

    def _read(self, name: str, group: list[Position], chunk: int) -> NDArray[Any]:
        values = self._store.read(name, group[0], chunk)
        for position in group[1:]:
            np.copyto(values, self._store.read(name, position, chunk), where=is_missing(values))
        return values
