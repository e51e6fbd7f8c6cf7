"""Curves of rates, drawn from tidy frames with one ``label`` a test."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mcengine.report.drawing.style import (
    GRID,
    MUTED,
    Pen,
    pen,
    percent_ticks,
    plain,
    prepare,
    say_empty,
    shortened,
)

AXIS_NAMES = {"anomaly_size": "Anomaly size (nodes)", "anomaly_strength": "Anomaly strength"}
WITH_LEGEND = (7.2, 3.8)


def draw_curves(
    frame: pd.DataFrame,
    *,
    x: str = "anomaly_size",
    ylabel: str = "Detection rate",
    alpha: float | None = None,
    pens: Mapping[str, Pen] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw ``rate`` against ``x`` within its ``low`` and ``high``, over a line at ``alpha``."""
    ax = _rate_axes(ax, xlabel=plain(AXIS_NAMES.get(x, x)), ylabel=ylabel)
    frame = frame.dropna(subset="rate")
    if frame.empty:
        return say_empty(ax, "No finished replicates")
    pens = pens or assign_pens(frame["label"])
    positions = np.unique(frame[x])
    curves = [(label, rows.sort_values(x)) for label, rows in frame.groupby("label", sort=False)]
    for number, (label, rows) in enumerate(curves):
        style, at = pens[label], rows[x].to_numpy(dtype=float)
        if len(rows) > 1:
            ax.fill_between(at, rows["low"], rows["high"], color=style.colour, alpha=0.12, lw=0)
        else:
            # A band needs two points. Lone ones stand side by side, each on its own bar.
            span = np.ptp(positions) / 20 if positions.size > 1 else 1.0
            at = at + span * ((number + 0.5) / len(curves) - 0.5)
            ax.vlines(at, rows["low"], rows["high"], color=style.colour, lw=1.2)
        ax.plot(
            at,
            rows["rate"],
            color=style.colour,
            marker=style.marker,
            ms=4,
            lw=1.5,
            label=plain(shortened(label)),
        )
    if alpha is not None:
        ax.axhline(alpha, color=MUTED, lw=0.8, ls=":", zorder=1)
    if positions.size == 1:
        ax.set_xlim(positions[0] - 1, positions[0] + 1)
    if positions.size == 1 or np.diff(positions).min() > np.ptp(positions) / 12:
        ax.set_xticks(positions, [f"{position:g}" for position in positions])
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=x == "anomaly_size"))
    return _add_legend(ax) if legend else ax


def draw_roc(
    frame: pd.DataFrame,
    *,
    pens: Mapping[str, Pen] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw ``rate`` against ``alpha``, over the diagonal of a test that guesses."""
    ax = _rate_axes(ax, xlabel="False-alarm rate", ylabel="Detection rate")
    ax.xaxis.set_major_formatter(percent_ticks())
    ax.set_xlim(-0.02, 1.02)
    frame = frame.dropna(subset="rate")
    if frame.empty:
        return say_empty(ax, "No finished replicates")
    pens = pens or assign_pens(frame["label"])
    ax.plot([0, 1], [0, 1], color=MUTED, lw=0.8, ls=":")
    for number, (label, rows) in enumerate(frame.groupby("label", sort=False)):
        curve = rows.sort_values("alpha")
        ax.plot(
            curve["alpha"],
            curve["rate"],
            color=pens[label].colour,
            marker=pens[label].marker,
            markevery=(0.1 + 0.07 * (number % 5), 0.35),
            ms=4,
            lw=1.5,
            label=plain(shortened(label)),
        )
    return _add_legend(ax) if legend else ax


def assign_pens(labels: pd.Series) -> dict[str, Pen]:
    return {label: pen(number) for number, label in enumerate(labels.unique())}


def _rate_axes(ax: Axes | None, *, xlabel: str, ylabel: str) -> Axes:
    ax = prepare(ax, size=WITH_LEGEND)
    ax.set(xlabel=xlabel, ylabel=ylabel, ylim=(-0.03, 1.03), yticks=np.linspace(0, 1, 5))
    ax.yaxis.set_major_formatter(percent_ticks())
    ax.grid(axis="y", color=GRID)
    return ax


def _add_legend(ax: Axes) -> Axes:
    # Named outright, since matplotlib would skip a test whose name begins with an underscore.
    lines = [line for line in ax.lines if line.get_marker() != "None"]
    labels = [str(line.get_label()) for line in lines]
    columns = -(-len(lines) // 16)
    ax.legend(
        lines,
        labels,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
    )
    return ax
