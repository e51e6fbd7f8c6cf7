"""Tests in order of their mean detection rate at one true false-alarm rate."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcengine.report.rates import cell_axes, own_axes
from mcengine.results.answers.selection import SIZE


@dataclass(frozen=True)
class Ranking:
    #: Best first: contender, detection (the mean), shortfall (its largest gap to a cell's best),
    #: on_target and nulls (counts of null cells; 0 for a test with no law).
    table: pd.DataFrame
    #: How many anomaly cells every ranked contender was run on, and how many there are.
    compared: int
    cells: int
    #: Contenders with answers in too few cells to be compared.
    left_out: list[str]


def shown(value: Any) -> str:
    """An axis value, without the ".0" that a blank elsewhere in its column gave it."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def contenders(rates: pd.DataFrame) -> pd.Series:
    """Name each row's test and setting, in a way that holds from cell to cell.

    Where m follows n, the smallest m of each cell is one contender ("m=30/50"), and so on up.
    """
    names = rates["test"].astype(object)
    for axis in own_axes(rates):
        for _, rows in rates[rates[axis].notna()].groupby("test"):
            values = rows[axis]
            cells = rows.groupby(cell_axes(rates), dropna=False).ngroup()
            codes = pd.Series(pd.factorize(values, sort=True)[0], index=rows.index)
            counts = codes.groupby(cells).nunique()
            if counts.max() == 1:
                continue
            places = codes.groupby(cells).rank(method="dense") if counts.nunique() == 1 else codes
            for _, same in values.groupby(places):
                is_all = axis == "m" and (same == rows["n"][same.index]).all()
                setting = "all" if is_all else "/".join(map(shown, sorted(set(same))))
                names[same.index] += f" {axis}={setting}"
    return names


def rank_tests(rates: pd.DataFrame) -> Ranking | None:
    """Rank on the cells that all contenders share. None if no size-adjusted rate exists."""
    cells = rates.groupby(cell_axes(rates), dropna=False).ngroup()
    rates = rates.assign(contender=contenders(rates), cell=cells)
    rated = rates[rates["size_adjusted_rate"].notna()]
    if rated.empty:
        return None
    grid = rated.pivot(index="cell", columns="contender", values="size_adjusted_rate")
    left_out = []
    # One contender that has barely been run must not shrink the comparison of all the others.
    while grid.shape[1] > 1 and 2 * len(grid.dropna()) < len(grid):
        left_out.append(grid.count().idxmin())
        grid = grid.drop(columns=left_out[-1])
    shared = grid.dropna()
    judged = rates[rates[SIZE] == 0].groupby("contender")["off_target"]
    table = pd.DataFrame(
        {
            "detection": shared.mean(),
            "shortfall": shared.rsub(shared.max(axis=1), axis=0).max(),
            "on_target": judged.count() - judged.sum(),
            "nulls": judged.count(),
        }
    ).loc[shared.columns]
    best_first = table.sort_values("detection", ascending=False, kind="stable")
    return Ranking(best_first.reset_index(names="contender"), len(shared), len(grid), left_out)
