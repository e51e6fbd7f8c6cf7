"""A tidy table laid out for the page: a row for each test, and nested columns of cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mcengine.report.cells import Row, axis_name, blocks, name_cell, varying
from mcengine.report.drawing.heatmap import spans

MOST_COLUMNS = 16
#: Keeps the page light however large the study. The exported table always has every row.
MOST_ENTRIES = 5000


class Entry(NamedTuple):
    text: str
    #: In small print below the text; usually its interval.
    note: str = ""
    shade: str = ""


@dataclass(frozen=True)
class Grid:
    title: str
    #: For each axis, its name and its headings with their spans.
    header: list[tuple[str, list[tuple[str, int]]]]
    rows: list[tuple[str, list[Entry | None]]]
    replicates: str


def lay_out(
    rows: pd.DataFrame, axes: Sequence[str], labels: Sequence[str], entry: Callable[[Row], Entry]
) -> tuple[list[Grid], int]:
    """The grids, and the number of rows for which there was no room."""
    grids, placed = [], 0
    for block in blocks(rows.sort_values(list(axes), kind="stable"), axes, MOST_COLUMNS):
        if placed >= MOST_ENTRIES:
            break
        grids.append(_grid(block, axes, labels, entry))
        placed += len(block)
    return grids, len(rows) - placed


def _grid(
    block: pd.DataFrame, axes: Sequence[str], labels: Sequence[str], entry: Callable[[Row], Entry]
) -> Grid:
    levels = varying(block, axes) or list(axes[:1])
    columns = block.groupby(levels, dropna=False, sort=False).ngroup()
    cells = list(block[levels][~columns.duplicated()].itertuples(index=False, name=None))
    records = block.to_dict("records")
    entries: dict[str, list[Entry | None]] = {}
    for row, column in zip(records, columns, strict=True):
        entries.setdefault(row["label"], [None] * len(cells))[column] = entry(row)
    fewest, most = block["valid"].min(), block["valid"].max()
    return Grid(
        title=name_cell(records[0], [axis for axis in axes if axis not in levels]),
        header=[(axis_name(axis), spans(cells, depth)) for depth, axis in enumerate(levels)],
        rows=[(label, entries[label]) for label in labels if label in entries],
        replicates=f"{fewest:,}" + (f" to {most:,}" if most > fewest else ""),
    )
