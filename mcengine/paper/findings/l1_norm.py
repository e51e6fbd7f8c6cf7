"""What the L1 norm tables hold."""

import numpy as np
import pandas as pd

from mcengine.paper.comparison import rescaled
from mcengine.paper.findings.evidence import Evidence, Finding, leading, weigh
from mcengine.paper.published import RELABELLED_TABLES, literal_reading
from mcengine.statistics.l1_norm import extreme_value_constants

_CELL = ["model", "n", "density", "m"]


def relabelled_density(evidence: Evidence) -> Finding:
    literal = evidence.literal
    chosen = literal["table"].isin(RELABELLED_TABLES) & (literal["density"] == 0.01)
    return weigh(
        "In the four binary historical L1 tables, the rows labelled 0.01 hold density 0.05",
        "A moments fit pins its quantiles near the Gumbel law’s at any density, so the extreme "
        "value tables carry most of the evidence.",
        {"density 0.05": evidence.matching[chosen], "density 0.01": literal[chosen]},
    )


def labelled_density(evidence: Evidence) -> Finding:
    figures = evidence.literal.query("table == 'l1_iqr_few' and density == 0.01")
    return weigh(
        "The median and IQR table holds the density that it is labelled with",
        "The same check as above, on the one binary L1 table that needs no history.",
        {"density 0.01": figures, "density 0.05": evidence.reread(figures, density=0.05)},
    )


def fifty_throughout(evidence: Evidence) -> Finding:
    figures = evidence.literal.query(
        "table == 'count_l1_evt_few' and m == 30 and model == 'erdos_renyi_count'"
    )
    fifty = evidence.reread(figures, m=50)
    location, scale = extreme_value_constants(30)
    return weigh(
        "For n ≤ 256 the count tables take 50 eigenvectors, but the constants for 30",
        "With 30 eigenvectors our quantiles are below print. The matching reading takes 50 "
        "throughout, yet the printed moments tables (next) fit one pair of constants only if the "
        "extreme value constants change between n = 256 and 512. This reading was found after "
        "the matching one was fixed, and has no free parameter.",
        {
            "50, constants for 30": _standardised(fifty, location, scale),
            "50 throughout": fifty,
            "30 throughout": figures,
        },
    )


def fixed_constants(evidence: Evidence) -> Finding:
    constants = printed_constants()
    figures = evidence.matching.query("table.str.startswith('count_l1_moments')")
    figures = figures[figures["model"] == "erdos_renyi_count"]
    used = figures[["table", "model"]].join(constants, on=["table", "model"])
    largest = evidence.reread(figures, test="l1_historical_evt")
    return weigh(
        "The count moments tables use one pair of constants for every n and density",
        "Each printed moments quantile is a linear function of the printed extreme value one, to "
        "the last digit, and the line gives the a and b behind it without any simulation. They "
        "do not change with n or density, as fitted ones would. They also look exchanged: those "
        "under m < n are what a fit gives for hundreds of eigenvectors, and those under m = n "
        "what it gives for a few dozen.",
        {
            "the printed constants": _standardised(largest, used["a"], used["b"]),
            "a fit in each cell": figures,
        },
        {
            "The constants in print": constants.reset_index(),
            "Our fits, count Erdős–Rényi at density 1": _fitted_constants(evidence),
        },
    )


def printed_constants() -> pd.DataFrame:
    """The a and b that turn each count extreme value table into its moments table."""
    figures, rows = literal_reading(), []
    for kind in ("few", "all"):
        extreme, moments = (
            figures[figures["table"] == f"count_l1_{fit}_{kind}"] for fit in ("evt", "moments")
        )
        pairs = moments.merge(extreme, on=[*_CELL, "level"], suffixes=("", "_extreme"))
        for (table, model), group in pairs.groupby(["table", "model"], sort=False):
            location, scale = _extreme_value_constants(group)
            largest = location + scale * group["printed_extreme"]
            b, a = np.polyfit(group["printed"], largest, 1)
            misfit = ((largest - a) / b - group["printed"]).abs().max()
            rows.append((table, model, len(group), a, b, misfit))
    columns = ["table", "model", "figures", "a", "b", "largest misfit"]
    return pd.DataFrame(rows, columns=columns).set_index(["table", "model"])


def _fitted_constants(evidence: Evidence) -> pd.DataFrame:
    """The two historical tests are one statistic on two scales, which gives back the fit."""
    simulations, rows = evidence.simulations, []
    cells = leading(evidence.literal).query(
        "table.str.startswith('count_l1_moments') and model == 'erdos_renyi_count' and density == 1"
    )
    for model, n, density, m in cells[_CELL].itertuples(index=False):
        extreme, moments = (
            simulations.null_values(model, n, density, f"l1_historical_{fit}", m=m)
            for fit in ("evt", "moments")
        )
        if extreme.size == moments.size > 1:
            location, scale = extreme_value_constants(m)
            b, a = np.polyfit(moments, location + scale * extreme, 1)
            rows.append((n, m, a, b))
    return pd.DataFrame(rows, columns=["n", "m", "a", "b"])


def _standardised(
    extreme: pd.DataFrame, a: float | pd.Series, b: float | pd.Series
) -> pd.DataFrame:
    """Undo the extreme value constants of a comparison, and apply others."""
    location, scale = _extreme_value_constants(extreme)
    return rescaled(extreme, scale / b, (location - a) / b)


def _extreme_value_constants(figures: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    pairs = figures["m"].map(extreme_value_constants)
    return pairs.map(lambda pair: pair[0]), pairs.map(lambda pair: pair[1])


FINDINGS = (relabelled_density, labelled_density, fifty_throughout, fixed_constants)
