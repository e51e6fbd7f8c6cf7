"""Each printed figure beside ours, with a verdict."""

from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from mcengine.paper import agreement
from mcengine.paper.agreement import AGREES, NOT_RUN, Band
from mcengine.paper.published import TABLES
from mcengine.paper.simulations import SETTING, Simulations

KEY = [*SETTING, "measure", "level", "anomaly_size"]
#: A plainer yardstick, which does not tighten as replicates grow.
NEAR = 0.15
_key = attrgetter(*KEY)
_RESULTS = ["ours", "low", "high", "band_low", "band_high", "replicates", "draws", "verdict"]


def compare(reading: pd.DataFrame, simulations: Simulations) -> pd.DataFrame:
    """Add to a reading our estimate with its 95% interval, the band for agreement, the verdict."""
    # The paper tabulates detection only for cliques, so no key here has two strengths.
    wanted = set(map(_key, reading.itertuples()))
    estimates = simulations.estimates
    by_key: dict[tuple[Any, ...], list[Any]] = {}
    for estimate in estimates[estimates["test"].isin(reading["test"])].itertuples():
        if (key := _key(estimate)) in wanted:
            by_key.setdefault(key, []).append(estimate)
    rows = [_judge(row, by_key.get(_key(row), []), simulations) for row in reading.itertuples()]
    results = pd.DataFrame(rows, index=reading.index, columns=_RESULTS)
    return reading.drop(columns=_RESULTS, errors="ignore").join(results)


def rescaled(compared: pd.DataFrame, slope: Any, intercept: Any) -> pd.DataFrame:
    """The comparison if our statistic were put on another increasing, linear scale."""
    moved = compared.assign(**{name: compared[name] * slope + intercept for name in _RESULTS[:5]})
    return moved.assign(
        verdict=[
            Band(row.band_low, row.band_high).verdict(row.printed, row.decimals)
            if row.verdict != NOT_RUN
            else NOT_RUN
            for row in moved.itertuples()
        ]
    )


def _judge(figure: Any, draws: list[Any], simulations: Simulations) -> tuple[Any, ...]:
    if (ours := next((estimate for estimate in draws if estimate.draw == 1), None)) is None:
        return (*[np.nan] * 5, 0, 0, NOT_RUN)
    band = _band(figure, ours, simulations).stretched([draw.ours for draw in draws])
    verdict = band.verdict(figure.printed, figure.decimals)
    return ours.ours, ours.low, ours.high, *band, ours.valid, len(draws), verdict


def _band(figure: Any, ours: Any, simulations: Simulations) -> Band:
    histories = agreement.history_sizes(figure.test, figure.m, simulations.history(figure.model))
    if figure.measure != "quantile":
        return agreement.rate_band(ours.ours, ours.valid, histories)
    values = simulations.null_values(*(getattr(figure, name) for name in SETTING))
    return agreement.quantile_band(values, figure.level, histories)


def was_run(compared: pd.DataFrame) -> pd.DataFrame:
    return compared[compared["verdict"] != NOT_RUN]


def share_agreeing(compared: pd.DataFrame) -> float:
    """Of the figures that were run; NaN if none was."""
    return float((was_run(compared)["verdict"] == AGREES).mean())


def share_near(compared: pd.DataFrame) -> float:
    """Of the quantiles that were run, the share within 15% of print."""
    rows = was_run(compared[compared["measure"] == "quantile"])
    return float(((rows["ours"] - rows["printed"]).abs() <= NEAR * rows["printed"].abs()).mean())


def benchmark_figures(compared: pd.DataFrame) -> pd.DataFrame:
    """The binary Erdős–Rényi 95% quantiles: no degree draw or generator detail can move them."""
    chosen = (compared["model"] == "erdos_renyi") & (compared["level"] == 0.95)
    return compared[chosen & (compared["table"] != "chi2_k_sensitivity")]


def scoreboard(literal: pd.DataFrame, matching: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for table in [*TABLES, "all"]:
        chosen = (literal["table"] == table) | (table == "all")
        figures = matching[chosen]
        by_model = {
            label: share_agreeing(figures[figures["model"].str.startswith(model)])
            for model, label in [("erdos_renyi", "ER"), ("rmat", "R-MAT"), ("chung_lu", "Chung–Lu")]
        }
        rows.append(
            {
                "table": table,
                "literal": share_agreeing(literal[chosen]),
                "matching": share_agreeing(figures),
                **by_model,
                "within 15%": share_near(figures),
                "figures": len(figures),
                "run": len(was_run(figures)),
            }
        )
    return pd.DataFrame(rows)


def side_by_side(literal: pd.DataFrame, matching: pd.DataFrame) -> pd.DataFrame:
    """A row a figure. The ``matching_`` columns are filled where the two readings part."""
    changes = pd.Series("", index=literal.index)
    for name in SETTING:
        changed = literal[name] != matching[name]
        changes[changed] += f"{name}=" + matching.loc[changed, name].astype(str)
    second = matching.loc[changes != "", _RESULTS].add_prefix("matching_")
    frame = literal.drop(columns="decimals").assign(matching_reading=changes).join(second)
    return frame.replace({"k": {0: np.nan}, "m": {0: np.nan}})
