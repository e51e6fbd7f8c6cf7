"""What the results show, in words. The terminal, the page and a notebook only lay these out."""

import math
from dataclasses import dataclass

import pandas as pd

from mcengine.analysis.intervals import TAIL
from mcengine.analysis.selection import statistic_names
from mcengine.report import notes
from mcengine.report.cells import counted, listed, percent, with_margin
from mcengine.report.findings import Findings
from mcengine.report.source import Source
from mcengine.report.standings import HOLDS, UNDECIDED, Listing, calibration, listings, standings


@dataclass(frozen=True)
class Card:
    question: str
    answer: str
    detail: str


@dataclass(frozen=True)
class Conclusions:
    cards: list[Card]
    listings: list[Listing]
    notes: list[str]
    #: What the store lacks, and the errors behind its failures.
    caveats: list[str]
    errors: list[str]
    #: The figures of the listings, for export.
    frames: dict[str, pd.DataFrame]


def conclude(findings: Findings, source: Source) -> Conclusions:
    calibrated, ranked = calibration(findings), standings(findings)
    frames = {"calibration": calibrated, "ranking": ranked}
    return Conclusions(
        cards(findings, calibrated, ranked),
        list(listings(findings, calibrated, ranked)),
        notes.notes(findings, source),
        notes.store_caveats(source),
        notes.errors(source),
        {name: frame for name, frame in frames.items() if len(frame)},
    )


def cards(findings: Findings, calibrated: pd.DataFrame, ranked: pd.DataFrame) -> list[Card]:
    if findings.measured.empty:
        return []
    level = findings.level
    found = [
        Card(f"Which tests hold a {level} false-alarm rate?", *_holds(findings, calibrated)),
        Card(
            f"Which detects best at a true {level} false-alarm rate?", *_detects(findings, ranked)
        ),
        _locates(findings),
    ]
    return [card for card in found if card]


def _holds(findings: Findings, table: pd.DataFrame) -> tuple[str, str]:
    if findings.nulls.empty:
        return "Not measured", "These results have no finished null graphs (anomaly_size 0)."
    assessed = set(findings.nulls.dropna(subset="rate")["test"])
    others = [test for test in statistic_names(findings.results) if test not in assessed]
    measured = set(findings.nulls["test"])
    lawless = [test for test in others if test in measured]
    unassessed = []
    if lawless:
        unassessed.append(
            f"There is no nominal rate for {', '.join(lawless)}, since no null law is stated. A "
            "threshold from the simulated null always holds the rate."
        )
    if empty := [test for test in others if test not in measured]:
        unassessed.append(f"Not assessed, for lack of null values: {', '.join(empty)}.")
    if table.empty:
        return "Not assessed" if empty else "No test has a nominal level", " ".join(unassessed)
    answer, detail = _holding(table, "None of those assessed" if others else "None")
    return answer, " ".join([detail, *unassessed])


def _holding(table: pd.DataFrame, none: str) -> tuple[str, str]:
    worst = table.loc[table["highest_rate"].idxmax()]
    highest = (
        f"The highest rate is {percent(worst['highest_rate'])}, "
        f"for {worst['test']} on {worst['highest_at']}."
    )
    if len(holding := table[table["verdict"] == HOLDS]):
        remarks = ["No null cell has more false alarms than chance explains."]
        if timid := int((2 * holding["conservative_in"] > holding["null_cells"]).sum()):
            who = (
                "It is"
                if len(holding) == 1
                else f"Of these, {timid} {'are' if timid > 1 else 'is'}"
            )
            remarks.append(f"{who} conservative in most cells, which costs detection.")
        if worst["verdict"] != HOLDS:
            remarks.append(highest.replace("The highest", "Among the others, the highest", 1))
        return listed(list(holding["test"])), " ".join(remarks)
    if (table["verdict"] == UNDECIDED).any():
        return "Too early to say", f"Some cells have too few replicates. {highest}"
    best = table.iloc[0]
    if not best["holds_in"]:
        return none, highest
    cells = counted(best["null_cells"], "null cell")
    return (
        f"{none} holds everywhere",
        f"{best['test']} comes closest, and holds in {best['holds_in']} of {cells}. {highest}",
    )


def _detects(findings: Findings, table: pd.DataFrame) -> tuple[str, str]:
    planted = findings.planted
    if planted.empty:
        return "Not measured", "These results have no finished graphs with an anomaly."
    if findings.ranking is None or table["detection"].isna().all():
        return "Not comparable", (
            "A fair comparison sets each threshold from null graphs (anomaly_size 0), and there "
            f"are too few of them for a rate of {findings.level}."
        )
    best = table.iloc[0]
    cells = counted(findings.ranking.compared, "anomaly cell")
    mean = f"{with_margin(best['detection'], best['margin'])}, on average over {cells}."
    # With fewer nulls a threshold has no upper bound, and every rate's interval reaches 0.
    needed = math.ceil(math.log(TAIL) / math.log1p(-findings.alpha))
    is_bounded = findings.nulls["valid"].min() >= needed
    few = f"With fewer than {needed:,} null graphs a cell, the rates have no lower bound."
    ranked = planted[planted["label"].isin(table["test"])]
    unranked = [label for label in findings.labels if label not in set(table["test"])]
    rest = f" Not ranked, for lack of values: {listed(unranked)}." if unranked else ""
    if not ((ranked["size_adjusted_low"] > findings.alpha) | (ranked["auc_low"] > 0.5)).any():
        if best["detection"] > 2 * findings.alpha or ranked["size_adjusted_rate"].max() >= 0.5:
            why = f"No interval lies above {findings.level} yet." if is_bounded else few
            return "Too early to say", f"{best['test']} leads, and detects {mean} {why}{rest}"
        none = "None of those ranked" if unranked else "None"
        return (
            f"{none} beats chance",
            f"No interval lies above chance. The best detects {mean}{rest}",
        )
    if len(table) == 1:
        return best["test"], f"It detects {mean} It is the only test ranked.{rest}"
    level = table[table["behind_in"] <= table["ahead_of_leader_in"]]
    if len(level) > 1 and not is_bounded and table["detection"].iloc[1] < best["detection"]:
        return (
            f"{best['test']}, so far",
            f"It detects {mean} {few} Run more to separate the tests.{rest}",
        )
    if len(level) > 1:
        return f"Too close to call: {listed(list(level['test']))}", (
            f"{best['test']} detects {mean} Compared cell by cell on the same graphs, it is not "
            f"clearly ahead of {listed(list(level['test'][1:]))}.{rest}"
        )
    second = table.iloc[1]
    ahead, behind = second["behind_in"], second["ahead_of_leader_in"]
    return best["test"], (
        f"It detects {mean} Next is {second['test']} with {percent(second['detection'])}, which is "
        f"clearly worse in {counted(ahead, 'cell')} and better in {behind or 'none'}.{rest}"
    )


def _locates(findings: Findings) -> Card | None:
    located = findings.planted.dropna(subset=["precision", "recall"])
    if located.empty:
        return None
    cell = located.groupby(findings.cell_axes, dropna=False).ngroup()
    counts = cell.map(cell.value_counts())
    fullest = counts == counts.max()
    means = located[fullest].groupby("label", sort=False)[["precision", "recall"]].mean()
    # By their harmonic mean, since naming every node would win on recall alone.
    best = (means.prod(axis=1) / means.sum(axis=1)).fillna(0).idxmax()
    precision, recall = (percent(share, 0) for share in means.loc[best])
    return Card(
        "Which names the planted nodes best?",
        best,
        f"{precision} of its suspects were planted, and it names {recall} of the planted nodes, "
        f"on average over {counted(cell[fullest].nunique(), 'anomaly cell')}.",
    )
