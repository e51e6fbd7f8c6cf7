"""Naming the cells and figures of a tidy table, and dividing them among tables and plots."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mcengine.study.axes import AXES

Item = TypeVar("Item")
Row = Mapping[str, Any]
MISSING = "–"
_MOST_NAMED = 3


def shown(value: Any, axis: str = "") -> str:
    """An axis value, without the ".0" that a blank elsewhere in its column gave it.

    >>> shown(128.0), shown(0, "angles")
    ('128', 'exact')
    """
    if axis in AXES and value in AXES[axis].labels:
        return AXES[axis].labels[value]
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def percent(share: float, digits: int = 1) -> str:
    return MISSING if math.isnan(share) else f"{share:.{digits}%}"


def with_margin(rate: float, margin: float) -> str:
    """A margin that would pass 0% or 100% is given as a range."""
    low, high = rate - margin, rate + margin
    if low < 0 or high > 1:
        return f"{percent(rate)} ({percent(max(low, 0))} to {percent(min(high, 1))})"
    return f"{percent(rate)} (±{100 * margin:.1f})"


def percent_level(alpha: float) -> str:
    return f"{100 * alpha:.10g}%"


def rate_digits(alpha: float) -> int:
    """Enough decimals of a percentage to tell a rate from alpha."""
    return max(1, -math.floor(math.log10(alpha)) - 1)


def false_alarm_percent(rate: float, alpha: float) -> str:
    return f"{100 * rate:.{rate_digits(alpha)}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], separator: str = ", ") -> str:
    """
    >>> listed(list("abcde"))
    'a, b, c and 2 more'
    """
    rest = len(names) - _MOST_NAMED
    return separator.join(names[:_MOST_NAMED]) + (f" and {rest:,} more" if rest > 0 else "")


def axis_name(axis: str) -> str:
    return axis.removeprefix("anomaly_") if axis in AXES else axis


def axis_title(axis: str) -> str:
    return axis.replace("anomaly_", "anomaly ")


def name_cell(row: Row, axes: Sequence[str], name: Callable[[str], str] = axis_name) -> str:
    """A blank axis is one on which the cell does not depend.

    >>> name_cell({"model": "rmat", "n": 128.0, "reach": None}, ["model", "n", "reach"])
    'rmat, n = 128'
    """
    return ", ".join(
        shown(row[axis]) if axis == "model" else f"{name(axis)} = {shown(row[axis], axis)}"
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
