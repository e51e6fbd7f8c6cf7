"""What a store lacks of a point, judged by its checksummed values and not by its status."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine.store.layout import DONE, FAILED, NOT_RUN, Position, spanned
from mcengine.store.reader import Store
from mcengine.store.writer import Writer
from mcengine.study.design import STATUS, Column, DesignPoint, is_missing, is_undefined


class Gap(NamedTuple):
    """Consecutive replicates that lack the same columns."""

    start: int
    stop: int
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Survey:
    """Consecutive replicates within one chunk."""

    start: int
    status: NDArray[Any]
    #: By replicate and column: what is still to be computed, and what a test left undefined.
    lacking: NDArray[Any]
    undefined: NDArray[Any]
    columns: Sequence[Column]
    #: Whether the chunk has no files, so that the arrays need not be looked at.
    is_blank: bool = False

    @property
    def gaps(self) -> list[Gap]:
        if self.is_blank:
            return [Gap(self.start, self.start + len(self.status), tuple(self.columns))]
        return gaps(self.start, self.lacking, self.columns)


def survey(
    store: Store, point: DesignPoint, columns: Sequence[Column], start: int, stop: int
) -> Iterator[Survey]:
    """Read a point's replicates. A writer also mends the status and the point's copies."""
    positions, length = store.layout.positions(point.cell), store.layout.chunk
    for chunk in spanned(start, stop, length):
        first = chunk * length
        rows = slice(max(start - first, 0), min(stop - first, length))
        if columns and _is_blank(store, positions, columns, chunk):
            yield _blank(first + rows.start, rows.stop - rows.start, columns)
            continue
        tables = [store.table(position, columns, chunk) for position in positions]
        tables = tables or [np.full((length, len(columns)), np.nan)]
        if isinstance(store, Writer):
            merged = functools.reduce(_combined, tables)
            for position, table in zip(positions, tables, strict=True):
                if store.damaged or (table is not merged and table.tobytes() != merged.tobytes()):
                    store.fill(position, columns, chunk, merged)
            tables = [merged]
        lacking = np.logical_or.reduce([is_missing(table[rows]) for table in tables])
        undefined = is_undefined(tables[0][rows])
        failed = np.zeros(length, dtype=bool)
        for position in positions:
            failed |= store.read(STATUS, position, chunk) == FAILED
        status = statuses(lacking, undefined, failed[rows])
        if isinstance(store, Writer):
            for position in positions:
                store.mark(position, chunk, rows, status)
        yield Survey(first + rows.start, status, lacking, undefined, columns)


def _is_blank(
    store: Store, positions: Sequence[Position], columns: Sequence[Column], chunk: int
) -> bool:
    names = dict.fromkeys([STATUS, *(column.variable for column in columns)])
    return not any(store.has(name, position, chunk) for name in names for position in positions)


def _blank(start: int, count: int, columns: Sequence[Column]) -> Survey:
    lacking, undefined = (np.broadcast_to(each, (count, len(columns))) for each in (True, False))
    status = np.broadcast_to(np.int8(NOT_RUN), count)
    return Survey(start, status, lacking, undefined, columns, is_blank=True)


def statuses(lacking: NDArray[Any], undefined: NDArray[Any], failed: NDArray[Any]) -> NDArray[Any]:
    """Each replicate's status, from its columns and from whether an attempt at it has failed."""
    unfinished = lacking.any(axis=1)
    status = np.full(len(lacking), DONE, dtype=np.int8)
    status[unfinished] = NOT_RUN
    status[(unfinished & failed) | (~unfinished & undefined.any(axis=1))] = FAILED
    return status


def _combined(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Copies agree where both have a value, but for a count that a wider solve has raised."""
    return np.where(is_missing(first) | (second > first), second, first)


def gaps(start: int, lacking: NDArray[Any], columns: Sequence[Column]) -> list[Gap]:
    changes = np.flatnonzero((lacking[1:] != lacking[:-1]).any(axis=1)) + 1
    edges = [0, *changes.tolist(), len(lacking)]
    return [
        Gap(start + low, start + high, tuple(itertools.compress(columns, lacking[low])))
        for low, high in itertools.pairwise(edges)
        if lacking[low].any()
    ]
