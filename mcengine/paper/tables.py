"""The paper's tables in its own layout, and those that it describes but does not print."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from mcengine.paper.agreement import AGREES, NOT_RUN
from mcengine.paper.labels import MODEL_NAMES
from mcengine.paper.simulations import ALPHAS, Simulations
from mcengine.report.page import percent, table_html

SINGLE_GRAPH_TESTS = ["l1_mean_sd", "l1_median_iqr", "l1_median_mad"]
_CELL = ["model", "n", "density"]
_SHARES = [
    *("literal", "matching", "ER", "R-MAT", "Chung–Lu"),
    *("agree", "within 15%", "spikes, at least"),
]


def plain_table(frame: pd.DataFrame) -> Markup:
    if "model" in frame:
        frame = frame.assign(model=frame["model"].replace(MODEL_NAMES))
    formats = dict.fromkeys(_SHARES, lambda share: percent(share, 0))
    return table_html(frame, formats=formats | {"no inner point": percent})


def comparison_table(compared: pd.DataFrame) -> Markup:
    """One of the paper's tables under one reading."""
    rows = list(compared.itertuples())
    frame = compared.assign(
        column=[_heading(row) for row in rows],
        entry=pd.Series([_entry(row) for row in rows], compared.index, object),
    )
    own = [name for name in ("test", "k", "m") if compared[name].nunique() > 1]
    if compared["measure"].nunique() == 1 and "test" in own:
        return _wide(frame.assign(column=_variants(frame)), _CELL)
    return _wide(frame, [*_CELL, *own])


def _heading(row: Any) -> str:
    if row.measure == "quantile":
        return f"{row.level:.0%}"
    return f"clique of {row.anomaly_size / row.n:.0%}" if row.anomaly_size else "false alarms"


def _entry(row: Any) -> Markup:
    digits = 3 if row.measure != "quantile" else 2
    printed = f"{row.printed:.{row.decimals}f}"
    if row.verdict == NOT_RUN:
        return Markup('{} <span class="badge">not run</span>').format(printed)
    ours, low, high, band_low, band_high = (
        f"{value:.{digits}f}".replace("inf", "∞")
        for value in (row.ours, row.low, row.high, row.band_low, row.band_high)
    )
    style, mark = ("good", "✓") if row.verdict == AGREES else ("bad", "✗")
    hint = f"{row.verdict}: the band is {band_low} to {band_high}"
    return Markup(
        '{} <span class="badge {}" title="{}">{} {}</span><small>{} to {}</small>'
    ).format(printed, style, hint, mark, ours, low, high)


def standardisation_table(simulations: Simulations, measure: str, level: float) -> Markup:
    """The three single-graph standardisations side by side, with m < n."""
    frame = simulations.first_draw(measure, level)
    frame = frame[frame["test"].isin(SINGLE_GRAPH_TESTS) & _has_default_m(frame)]
    return _wide(frame.assign(column=frame["test"], entry=_intervals(frame)), _CELL)


def ks_table(simulations: Simulations) -> Markup:
    frame = simulations.ks_tests
    frame = frame[frame["k"].isin([0, 0.35]) & _has_paper_m(frame)]
    entries = [
        Markup("{:.3f}<small>{}</small>").format(
            row.statistic, "p < 0.001" if row.p_value < 0.001 else f"p = {row.p_value:.3f}"
        )
        for row in frame.itertuples()
    ]
    entry = pd.Series(entries, frame.index, object)
    return _wide(frame.assign(column=_variants(frame), entry=entry), _CELL)


def alarm_table(simulations: Simulations, alpha: float) -> Markup:
    """The confusion matrices' margins: false alarms at size 0, and detections at the others."""
    frame = pd.concat(
        [
            simulations.first_draw(measure, alpha)
            for measure in ("false_alarm_rate", "detection_rate")
        ],
        ignore_index=True,
    )
    frame = frame[frame["k"].isin([0, 0.35]) & _has_paper_m(frame)]
    few = frame["m"] < frame["n"]
    tests = frame["test"]
    frame = frame[
        tests.isin(["chi2", "chi2_revised", "l1_historical_evt"])
        | (tests.isin(SINGLE_GRAPH_TESTS) & few)
    ]
    frame = frame.sort_values(["n", "density", "anomaly_size"], kind="stable")
    frame = frame.assign(
        column=_variants(frame),
        entry=frame["ours"].map(percent),
        size=frame["anomaly_size"],
        strength=frame["anomaly_strength"].fillna(0),
        graphs=frame["valid"],
    )
    return _wide(frame, [*_CELL, "size", "strength", "graphs"])


def alarm_tables(simulations: Simulations) -> dict[float, Markup]:
    return {alpha: alarm_table(simulations, alpha) for alpha in ALPHAS}


def replicate_table(simulations: Simulations) -> Markup:
    estimates = simulations.estimates
    kinds = np.where(estimates["measure"] == "detection_rate", "anomaly", "null")
    frame = estimates.assign(cells=kinds, draw=np.where(estimates["draw"] == 1, "first", "further"))
    counts = frame.groupby(["model", "cells", "draw", "n"], sort=False)["valid"].agg(["min", "max"])
    entry = [
        f"{low:,}" if low == high else f"{low:,} to {high:,}" for low, high in counts.to_numpy()
    ]
    frame = counts.assign(entry=entry).reset_index()
    return _wide(frame.assign(column="n = " + frame["n"].astype(str)), ["model", "cells", "draw"])


def _has_default_m(frame: pd.DataFrame) -> pd.Series:
    return frame["m"] == np.where(frame["n"] <= 256, 30, 50)


def _has_paper_m(frame: pd.DataFrame) -> pd.Series:
    return _has_default_m(frame) | (frame["m"] == 0) | (frame["m"] == frame["n"])


def _variants(frame: pd.DataFrame) -> pd.Series:
    return frame["test"].where(frame["m"] != frame["n"], frame["test"] + ", m = n")


def _intervals(frame: pd.DataFrame) -> pd.Series:
    def entry(row: Any) -> Markup:
        write = "{:.2f}".format if row.measure == "quantile" else percent
        ours, low, high = (
            write(value).replace("inf", "∞") for value in (row.ours, row.low, row.high)
        )
        return Markup("{}<small>{} to {}</small>").format(ours, low, high)

    return pd.Series([entry(row) for row in frame.itertuples()], frame.index, object)


def _wide(frame: pd.DataFrame, keys: list[str]) -> Markup:
    """A column for each ``column``, holding the ``entry``; models stand in the paper's order."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for record in frame[[*keys, "column", "entry"]].to_dict("records"):
        labels = {key: record[key] or None for key in keys}
        rows.setdefault(tuple(labels.values()), labels)[record["column"]] = record["entry"]
    ordered = sorted(rows.values(), key=lambda row: list(MODEL_NAMES).index(row["model"]))
    columns = list(frame["column"].unique())
    wide = pd.DataFrame(ordered, columns=[*keys, *columns])
    wide["model"] = wide["model"].map(MODEL_NAMES)
    return table_html(wide, formats=dict.fromkeys(columns, lambda entry: entry))
