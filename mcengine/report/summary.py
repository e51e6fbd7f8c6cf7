"""The summary of a store: false alarms, detection, localisation, a ranking, and what is amiss."""

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from rich.text import Text

from mcengine.report.ranking import rank_tests, shown
from mcengine.report.rates import cell_axes, own_axes, rate_table
from mcengine.report.terminal import BLANK, literal, paragraph, show, table
from mcengine.results.answers.questions import as_levels
from mcengine.results.answers.selection import SIZE, STRENGTH
from mcengine.results.completion import Completion, status
from mcengine.results.reading import open_results
from mcengine.results.store import Store

Row = dict[str, Any]
_MOST_ERRORS = 3


def summary_table(path: str | os.PathLike[str], *, alpha: float = 0.05) -> pd.DataFrame:
    """Everything that the summary shows, in tidy form."""
    as_levels(alpha, "alpha")
    plan = Store.open(Path(path).expanduser()).layout.plan
    return rate_table(open_results(path), plan, alpha)


def print_summary(path: str | os.PathLike[str], *, alpha: float = 0.05) -> None:
    # Counted first, so that a run that ends meanwhile cannot make partial rates look final.
    as_levels(alpha, "alpha")
    completion = status(path)
    rates = summary_table(path, alpha=alpha)
    level = f"{100 * alpha:.10g}%"
    state = "" if completion.complete else " NOT COMPLETE: see the end."
    lines = paragraph(f"{path}: {completion.done:,} replicates done.{state}", "bold")
    for section in (_false_alarms, _detection, _localisation, _ranking, _repeated_eigenvalues):
        lines += section(rates, level)
    for caveat in caveats(completion):
        lines += [BLANK, *paragraph(caveat, "bold red")]
    for error in completion.errors[:_MOST_ERRORS]:
        lines += paragraph(error)
    show(lines)


def caveats(completion: Completion) -> list[str]:
    """What keeps the rates from resting on every replicate that was asked for."""
    notes = [
        (completion.missing, "replicates are missing; the rates rest on those done so far"),
        (completion.damaged, "chunks are damaged and were read as not run"),
        (completion.failed, "replicates failed and are left out, which may bias the rates"),
    ]
    found = [f"{count:,} {note}." for count, note in notes if count]
    return [" ".join([*found, "Run the study again to compute them."])] if found else []


def _heading(title: str, legend: str) -> list[Text]:
    return [BLANK, literal(title, "bold"), *paragraph(legend, "dim")]


def _false_alarms(rates: pd.DataFrame, level: str) -> Iterator[Text]:
    nulls = rates[rates[SIZE] == 0]
    judged = nulls[nulls["rate"].notna()]
    if len(judged):
        yield from _heading(
            f"False alarms at a nominal {level}",
            f"Percent of null graphs, ± the 95% margin. HIGH and low mark an interval that misses "
            f"{level}.",
        )
        yield from _blocks(judged, "density", _false_alarm_cell)
    if lawless := list(nulls["test"][nulls["rate"].isna()].unique()):
        yield BLANK
        yield from paragraph(f"No benchmark law, hence no nominal rates: {', '.join(lawless)}.")


def _margin(rate: float, low: float, high: float) -> float:
    return 100 * max(rate - low, high - rate)


def _false_alarm_cell(row: Row) -> Text:
    digits = max(1, -math.floor(math.log10(row["alpha"])) - 1)
    margin = _margin(row["rate"], row["low"], row["high"])
    text = f"{100 * row['rate']:.{digits}f} ±{margin:<4.{digits}f}"
    if not row["off_target"]:
        return Text(text + " " * 4)
    too_high = row["rate"] > row["alpha"]
    return Text(f"{text}HIGH", "bold red") if too_high else Text(f"{text}low ", "blue")


def _detection(rates: pd.DataFrame, level: str) -> Iterator[Text]:
    planted = rates[rates[SIZE] > 0]
    if planted.empty:
        return
    legend = "Size-adjusted percent, ± the 95% margin. In brackets: the nominal rate, which false "
    legend += "alarms inflate."
    if planted["size_adjusted_rate"].isna().any():
        fewest = math.ceil(round(1 / planted["alpha"].iloc[0], 6)) - 1
        legend += f" A dash: fewer than {fewest:,} null graphs (anomaly_size 0) to adjust by."
    yield from _heading(f"Detection at a true false-alarm rate of {level}", legend)
    yield from _blocks(planted, SIZE, _detection_cell)


def _detection_cell(row: Row) -> Text:
    rate, low, high = (row[f"size_adjusted_{name}"] for name in ("rate", "low", "high"))
    margin = "" if math.isnan(rate) else f"±{math.ceil(_margin(rate, low, high))}"
    nominal = "" if math.isnan(row["rate"]) else f"({_percent(row['rate'])})"
    return Text.assemble((_percent(rate), "bold"), f" {margin:<3}", (f"{nominal:>6}", "dim"))


def _percent(share: float) -> str:
    return "-" if math.isnan(share) else f"{100 * share:.0f}"


def _localisation(rates: pd.DataFrame, level: str) -> Iterator[Text]:
    located = rates[rates["recall"].notna()]
    if len(located):
        yield from _heading(
            "Localisation",
            "Precision / recall of each test's suspects against the planted nodes, in percent.",
        )
        yield from _blocks(
            located,
            SIZE,
            lambda row: Text(f"{_percent(row['precision']):>3} / {_percent(row['recall']):>3}"),
        )


def _settings(row: Row, axes: list[str], separator: str) -> str:
    return separator.join(f"{a}={shown(row[a])}" for a in axes if not pd.isna(row[a]))


def _blocks(rates: pd.DataFrame, across: str, cell: Callable[[Row], Text]) -> Iterator[Text]:
    """A table for each combination of the other cell axes, with a row for each test."""
    fixed = [axis for axis in cell_axes(rates) if axis not in {across, SIZE}]
    if rates[STRENGTH].nunique() == 1 and rates[STRENGTH].iloc[0] == 1:
        fixed.remove(STRENGTH)
    axes = own_axes(rates)
    rows: list[Row] = rates.to_dict("records")
    labels = [f"{row['test']} {_settings(row, axes, ' ')}".rstrip() for row in rows]
    label_width = max(literal(label).cell_len for label in labels)
    blocks: dict[str, dict[tuple[str, Any], Row]] = {}
    for row, label in zip(rows, labels, strict=True):
        title = _settings(row, fixed, ", ").removeprefix("model=")
        blocks.setdefault(title, {})[label, row[across]] = row
    for title, block in blocks.items():
        columns = sorted({column for _, column in block})
        name = across.removeprefix("anomaly_")
        lines = [[BLANK, *(literal(f"{name} {shown(column)}  ") for column in columns)]]
        for label in dict.fromkeys(label for label, _ in block):
            found = (block.get((label, column)) for column in columns)
            lines.append([literal(label), *(_marked(cell, row) for row in found)])
        counts = sorted({row["valid"] for row in block.values()})
        count = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
        yield BLANK
        yield from paragraph(f"{title} ({count} replicates a cell)", "cyan")
        yield from table(lines, label_width=label_width)


def _marked(cell: Callable[[Row], Text], row: Row | None) -> Text:
    if row is None:
        return BLANK
    return cell(row) + Text("*" if row["repeated_eigenvalue_share"] > 0 else " ", "yellow")


def _ranking(rates: pd.DataFrame, level: str) -> Iterator[Text]:
    ranking = rank_tests(rates)
    if ranking is None or len(ranking.table) + len(ranking.left_out) < 2:
        return
    legend = f"Percent, over {ranking.compared:,} "
    legend += f"of the {ranking.cells:,} " if ranking.compared < ranking.cells else ""
    legend += "anomaly cells. Shortfall: the widest gap to the best test of a cell."
    if ranking.left_out:
        legend += f" Run on too few cells to be ranked: {', '.join(ranking.left_out)}."
    yield from _heading(f"Ranking at a true false-alarm rate of {level}", legend)
    header = ["", "mean detection", "shortfall", "nominal rate on target"]
    places = ranking.table["detection"].round(12).rank(method="min", ascending=False)
    rows = [
        [
            f"{place:>2.0f}. {row.contender}",
            f"{100 * row.detection:.1f}",
            f"{100 * row.shortfall:.1f}",
            f"{row.on_target} of {row.nulls}" if row.nulls else "no law",
        ]
        for place, row in zip(places, ranking.table.itertuples(), strict=True)
    ]
    yield BLANK
    yield from table([[literal(cell) for cell in row] for row in [header, *rows]])


def _repeated_eigenvalues(rates: pd.DataFrame, level: str) -> Iterator[Text]:
    worst = rates.groupby("test", sort=False)["repeated_eigenvalue_share"].max()
    shares = [f"{100 * share:.3g}% for {test}" for test, share in worst[worst > 0].items()]
    if shares:
        yield BLANK
        yield from paragraph(
            "* A repeated eigenvalue makes the statistic depend on the solver's choice of "
            f"eigenvectors in some replicates of this cell: at most {', '.join(shares)}.",
            "yellow",
        )
