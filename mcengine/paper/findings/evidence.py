"""How rival readings of the same printed figures are weighed."""

from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

from mcengine.paper.agreement import NOT_RUN
from mcengine.paper.comparison import compare, share_agreeing, share_near, was_run
from mcengine.paper.published import literal_reading, matching_reading
from mcengine.paper.simulations import Simulations

CONFIRMED, REFUTED, UNDECIDED = "confirmed", "refuted", "undecided"
#: A cell's five quantiles move together, so only these levels count as separate trials.
LEADING_LEVELS = (0.95, 0.05)
SIGNIFICANCE = 0.05


class Evidence:
    """A folder's runs, compared with print under both readings."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.simulations = Simulations.of_studies(folder)
        self.literal = compare(literal_reading(), self.simulations)
        self.matching = compare(matching_reading(), self.simulations)
        self._probes: dict[str, Simulations] = {}

    def probe(self, name: str) -> Simulations:
        if name not in self._probes:
            self._probes[name] = Simulations.of_probe(self.folder, name)
        return self._probes[name]

    def reread(self, figures: pd.DataFrame, probe: str = "", **changes: Any) -> pd.DataFrame:
        """Compare the same printed figures with another setting of ours."""
        return compare(figures.assign(**changes), self.probe(probe) if probe else self.simulations)


@dataclass(frozen=True)
class Finding:
    claim: str
    explanation: str
    verdict: str
    #: The count on which the verdict rests.
    tally: str
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def sign_test(wins: int, losses: int) -> str:
    """
    >>> sign_test(9, 1), sign_test(6, 4), sign_test(0, 8), sign_test(0, 0)
    ('confirmed', 'undecided', 'refuted', 'not run')
    """
    if not wins + losses:
        return NOT_RUN
    if stats.binomtest(wins, wins + losses).pvalue > SIGNIFICANCE:
        return UNDECIDED
    return CONFIRMED if wins > losses else REFUTED


def leading(compared: pd.DataFrame) -> pd.DataFrame:
    return was_run(compared[compared["level"].isin(LEADING_LEVELS)])


def weigh(
    claim: str,
    explanation: str,
    readings: dict[str, pd.DataFrame],
    tables: dict[str, pd.DataFrame] | None = None,
) -> Finding:
    """Is the first reading closer to print than the second? Any others are only shown."""
    shared = reduce(pd.Index.intersection, (was_run(rows).index for rows in readings.values()))
    readings = {name: rows.loc[shared] for name, rows in readings.items()}
    first, second, *_ = (
        (leading(rows)["ours"] - leading(rows)["printed"]).abs() for rows in readings.values()
    )
    wins, losses = int((first < second).sum()), int((first > second).sum())
    name, rival, *_ = readings
    tally = f"“{name}” is closer to print than “{rival}” in {wins} of {wins + losses} settings."
    overview = pd.DataFrame(
        {
            "reading": name,
            "figures": len(rows),
            "agree": share_agreeing(rows),
            "within 15%": share_near(rows),
            "median ours / print": (rows["ours"] / rows["printed"]).median(),
        }
        for name, rows in readings.items()
    )
    shown = {"Every figure": overview, "95% quantiles and rates": _settings(readings)}
    return Finding(
        claim,
        explanation,
        sign_test(wins, losses),
        tally if len(shared) else "",
        (shown if len(shared) else {}) | (tables or {}),
    )


def _settings(readings: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Labelled as in print, whatever a reading changed."""
    ours = {name: leading(rows)["ours"] for name, rows in readings.items()}
    figures = literal_reading().loc[next(iter(ours.values())).index]
    varying = [key for key in ("test", "k", "m", "anomaly_size") if figures[key].nunique() > 1]
    labels = figures[["table", "model", "n", "density", *varying]].replace(0, None)
    return labels.assign(printed=figures["printed"], **ours)
