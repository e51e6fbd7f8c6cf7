"""The benchmark laws, by the names that stores record."""

from typing import Any

LAW_LABELS = {"chi2": "chi-square, 1 df", "gumbel": "standard Gumbel"}


def benchmark_law(name: str) -> Any:
    """The frozen SciPy distribution."""
    from scipy import stats  # Slow to import, and workers never need it.

    return {"chi2": stats.chi2(1), "gumbel": stats.gumbel_r()}[name]
