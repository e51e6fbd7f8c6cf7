"""What a study over time shows, in words and in the terminal's tables."""

import math
from collections.abc import Callable, Iterator

import pandas as pd
from rich.text import Text

from mcengine.analysis.direction import reversed_tests
from mcengine.analysis.run_lengths.estimators import LEAST_RUNS
from mcengine.analysis.selection import SIZE, STRENGTH
from mcengine.report import notes
from mcengine.report.cells import (
    MISSING,
    Row,
    axis_name,
    counted,
    groups,
    listed,
    name_cell,
    percent,
    shown,
    varying,
    with_margin,
)
from mcengine.report.conclusions import Card, Conclusions
from mcengine.report.over_time.findings import CHART_NAMES, MOST_CENSORED, PathFindings
from mcengine.report.source import Source
from mcengine.report.standings import Listing
from mcengine.report.terminal import BLANK, heading, literal, paragraph, table

EXTRAPOLATED = "A delay marked ~ is mostly extrapolated, since most paths ended without an alarm."
#: A run length this many times the one asked for is no longer an equal footing.
_UNEQUAL = 1.25


def delay_text(row: Row) -> str:
    """
    >>> delay_text({"delay": 3.14, "censored": 0}), delay_text({"delay": 88.8, "censored": 0.6})
    ('3.1', '~89')
    """
    if math.isinf(delay := row["delay"]):
        return "no alarm"
    return ("~" if row["censored"] > MOST_CENSORED else "") + f"{delay:.{int(delay < 10)}f}"


def size_axis(rows: pd.DataFrame) -> str:
    """The axis that measures how large these changes are."""
    return STRENGTH if rows[SIZE].nunique() == 1 < rows[STRENGTH].nunique() else SIZE


def conclude_paths(findings: PathFindings, source: Source) -> Conclusions:
    is_ranked = not findings.ranking.empty
    question = f"Which detects soonest at {findings.level}?"
    return Conclusions(
        [Card(question, *_soonest(findings))]
        if len(findings.table) or not findings.has_null
        else [],
        [_ranking(findings)] if is_ranked else [],
        [
            *_notes(findings),
            *reversed_tests(source.results, findings.delays["test"].unique()),
            *notes.source_notes(source),
        ],
        notes.store_caveats(source),
        notes.errors(source),
        {"ranking": findings.ranking.drop(columns="label")} if is_ranked else {},
    )


def _soonest(findings: PathFindings) -> tuple[str, str]:
    if not findings.has_null:
        return "Not comparable", "Limits are set from in-control paths. Add 0 to anomaly_size."
    if not findings.rows[SIZE].any():
        return "Not measured", "These results have no finished paths with a change."
    if findings.ranking.empty:
        return "Not comparable", (
            "No cell has both a limit and a path that reaches the change without a false alarm. "
            "Run more replicates."
        )
    best, *others = findings.best_charts.to_dict("records")
    cells = counted(len(findings.compared) // len(findings.ranking), "cell")
    found = (
        f"finds {with_margin(best['detected'], best['margin'])} of the changes "
        f"{findings.within}, on average over {cells}."
    )
    if not others:
        return best["label"], f"It {found}"
    least = best["detected"] - best["margin"]
    if close := [row["label"] for row in others if row["detected"] + row["margin"] >= least]:
        return f"Too close to call: {listed([best['label'], *close])}", (
            f"The first {found} The others' margins overlap its own. Compare their delays, or run "
            "more replicates."
        )
    second = others[0]
    return best["label"], f"It {found} Next is {second['label']}: {percent(second['detected'])}."


def _ranking(findings: PathFindings) -> Listing:
    shares = findings.ranking.set_index(["contender", "chart"])["detected"]
    rows = [
        [
            row["contender"],
            CHART_NAMES[row["chart"]],
            f"{percent(row['detected'])} ±{100 * row['margin']:.1f}",
            delay_text(row),
            percent(row["false_alarms"], 0),
            *(percent(shares.get((row["contender"], chart), math.nan), 0) for chart in CHART_NAMES),
        ]
        for row in findings.best_charts.to_dict("records")
    ]
    return Listing(
        "ranking",
        f"Ranking at {findings.level}",
        f"Each test on its best chart, as a mean over the cells: the share found {findings.within}"
        " with its 95% margin, the delay in steps, and the share of paths that alarm too early, "
        "before the change. The last three columns are the share found by each chart.",
        ["test", "best chart", "found", "delay", "too early", *CHART_NAMES.values()],
        rows,
    )


def _notes(findings: PathFindings) -> Iterator[str]:
    limits, ranked = findings.limits, set(findings.ranking["label"])
    if len(unset := limits[limits["limit"].isna()]):
        yield (
            f"No limit could be set for {listed(list(unset['contender'].unique()))} on "
            f"{name_cell(unset.iloc[0], findings.naming_axes(limits))}. That takes in-control "
            f"paths of {LEAST_RUNS * findings.arl:,.0f} steps in all, with a value at every step. "
            "Run more replicates or steps, or give a smaller --arl."
        )
    tied = limits[limits["run_length"] > _UNEQUAL * findings.arl]
    if len(tied):
        yield (
            f"No limit gives a run length near {shown(findings.arl)} for "
            f"{listed(list(tied['label'].unique()))}, because values tie or paths are few. "
            "The next longer run length is used, which slows detection."
        )
    if unranked := [label for label in findings.delays["label"].unique() if label not in ranked]:
        yield f"Not ranked, for lack of values in most cells: {listed(unranked)}."


def delay_lines(findings: PathFindings) -> Iterator[Text]:
    """The delays on each test's best chart; or, where there is no change, the limits."""
    if findings.ranking.empty:
        limits = findings.limits.dropna(subset="limit")
        if len(limits):
            legend = "In standard deviations, ± the standard error."
            yield from heading(f"Limits for {findings.level}", legend)
            yield from _tables(findings, limits.assign(label=limits["contender"]), "chart", _limit)
        return
    yield from heading(
        f"Detection at {findings.level}",
        f"The percentage of changes found {findings.within} and, in brackets, the mean delay in "
        f"steps, on each test's best chart. {EXTRAPOLATED}",
    )
    order = {label: place for place, label in enumerate(findings.best_charts["label"])}
    rows = findings.delays[findings.delays["label"].isin(list(order))]
    yield from _tables(findings, rows, size_axis(rows), _delay, order)


def _limit(row: Row) -> str:
    return f"{row['limit']:.2f} ±{row['limit_standard_error']:.2f}"


def _delay(row: Row) -> str:
    return f"{100 * row['detected']:.0f} {f'({delay_text(row)})':>6}"


def _tables(
    findings: PathFindings,
    rows: pd.DataFrame,
    across: str,
    entry: Callable[[Row], str],
    order: dict[str, int] | None = None,
) -> Iterator[Text]:
    axes = [axis for axis in findings.cell_axes if axis != across]
    named = [axis for axis in axes if axis != SIZE or rows[SIZE].any()]
    for block in groups(rows, varying(rows, axes)):
        entries = {(row["label"], row[across]): entry(row) for row in block.to_dict("records")}
        labels = sorted(block["label"].unique(), key=lambda label: (order or {}).get(label, 0))
        values = block[across].unique().tolist()
        header = [axis_name(across), *(CHART_NAMES.get(v, shown(v)) for v in values)]
        body = [[label, *(entries.get((label, v), MISSING) for v in values)] for label in labels]
        yield from [BLANK, *paragraph(name_cell(block.iloc[0], named))]
        yield from table([[literal(text) for text in line] for line in (header, *body)])
