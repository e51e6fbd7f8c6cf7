"""Naming the cells of a tidy table, and dividing them among tables and plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mcengine.report.ranking import shown

Item = TypeVar("Item")
Row = Mapping[str, Any]


def axis_name(axis: str) -> str:
    return axis.removeprefix("anomaly_") if axis in {"anomaly_size", "anomaly_strength"} else axis


def name_cell(row: Row, axes: Sequence[str]) -> str:
    """A blank axis is one on which the cell does not depend.

    >>> name_cell({"model": "rmat", "n": 128.0, "reach": None}, ["model", "n", "reach"])
    'rmat, n = 128'
    """
    return ", ".join(
        shown(row[axis]) if axis == "model" else f"{axis_name(axis)} = {shown(row[axis])}"
        for axis in axes
        if not pd.isna(row[axis])
    )


def varying(rows: pd.DataFrame, axes: Sequence[str]) -> list[str]:
    return [axis for axis in axes if rows[axis].nunique(dropna=False) > 1]


def groups(rows: pd.DataFrame, axes: Sequence[str]) -> list[pd.DataFrame]:
    """The rows of each combination of ``axes``, in order of appearance."""
    if not axes:
        return [rows] if len(rows) else []
    return [group for _, group in rows.groupby(list(axes), dropna=False, sort=False)]


def blocks(rows: pd.DataFrame, axes: Sequence[str], most: int) -> Iterator[pd.DataFrame]:
    """Split along the leading axes until no part holds more than ``most`` cells."""
    free = varying(rows, axes)
    if not free or len(rows.drop_duplicates(free)) <= most:
        yield rows
    elif len(free) > 1:
        for group in groups(rows, free[:1]):
            yield from blocks(group, free[1:], most)
    else:
        yield from (part for _, part in rows.groupby(pd.factorize(rows[free[0]])[0] // most))


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most ``most`` items, evenly spaced from the first to the last.

    >>> spread("abcdefg", 3)
    ['a', 'd', 'g']
    """
    places = np.linspace(0, len(items) - 1, min(most, len(items))).round()
    return [items[int(place)] for place in places]
