"""The paper's tabulated figures, and the two ways of reading each.

published.csv holds them as printed in: T. Komolafe, A. V. Quevedo, S. Sengupta and W. H. Woodall,
"Statistical evaluation of spectral methods for anomaly detection in static networks", Network
Science 7(3), 2019. ``level`` is the quantile, or alpha for a rate; k and m are 0 here where a test
has none.
"""

from pathlib import Path

import pandas as pd

#: Each table's caption, in the paper's order.
TABLES = {
    "chi2_null": "Chi-square quantiles",
    "chi2_revised_null": "Revised chi-square quantiles",
    "chi2_k_sensitivity": "Revised chi-square quantiles by k",
    "chi2_rates": "Chi-square and its revision: false alarms and detection",
    "l1_moments_few": "L1 quantiles: moments, m < n",
    "l1_evt_few": "L1 quantiles: extreme value, m < n",
    "l1_moments_all": "L1 quantiles: moments, m = n",
    "l1_evt_all": "L1 quantiles: extreme value, m = n",
    "l1_iqr_few": "L1 quantiles: median and IQR, m < n",
    "binary_rates": "Chi-square and L1: false alarms and detection",
    "count_chi2_null": "Count graphs, chi-square quantiles",
    "count_l1_moments_few": "Count graphs, L1 quantiles: moments, m < n",
    "count_l1_moments_all": "Count graphs, L1 quantiles: moments, m = n",
    "count_l1_evt_few": "Count graphs, L1 quantiles: extreme value, m < n",
    "count_l1_evt_all": "Count graphs, L1 quantiles: extreme value, m = n",
    "count_false_alarms": "Count graphs, false alarms",
}

ONE_ROW_TABLES = ["chi2_null", "chi2_revised_null", "chi2_k_sensitivity", "binary_rates"]
RELABELLED_TABLES = ["l1_moments_few", "l1_evt_few", "l1_moments_all", "l1_evt_all"]
FIFTY_TABLES = ["count_l1_moments_few", "count_l1_evt_few"]


def literal_reading() -> pd.DataFrame:
    """A row for each printed figure, with the setting that its labels and the text describe."""
    figures = pd.read_csv(Path(__file__).with_suffix(".csv")).rename(columns={"value": "printed"})
    figures = figures.fillna(0).astype({"m": int, "anomaly_size": int})
    is_count = figures["table"].str.startswith("count")
    is_quantile = figures["measure"] == "quantile"
    figures["decimals"] = 2 + (is_count == is_quantile)
    return figures


def matching_reading() -> pd.DataFrame:
    """The same rows with the settings that the numbers point to, chosen before these runs."""
    figures = literal_reading()
    table = figures["table"]
    figures.loc[table.isin(ONE_ROW_TABLES), "test"] = figures["test"].replace(
        {"chi2": "chi2_row", "chi2_revised": "chi2_row_revised"}
    )
    figures.loc[table.isin(RELABELLED_TABLES) & (figures["density"] == 0.01), "density"] = 0.05
    figures.loc[table.isin(FIFTY_TABLES), "m"] = 50
    return figures
