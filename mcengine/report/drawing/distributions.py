"""One test's simulated values against its benchmark law."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mcengine._compiled import Floats
from mcengine.errors import InputError, unknown_name
from mcengine.report.drawing.style import (
    BLUE,
    GRID,
    INK,
    MUTED,
    VERMILION,
    plain,
    prepare,
    say_empty,
    shortened,
)
from mcengine.statistics.laws import LAW_LABELS, benchmark_law

BINS = 36
#: A Q-Q plot draws every point of the upper tail and about as many of the rest.
TAIL_POINTS = 50


def histogram(
    values: ArrayLike, *, law: str | None = None, alpha: float | None = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw the density of one cell's values, under the benchmark density and its critical value.

    ``values`` is a variable of a store selected down to ``replicate``, or any 1-d array. ``law``
    is "chi2", "gumbel" or "none", and defaults to the variable's own. Values beyond the axis,
    infinite ones included, are counted in a note and in the density's denominator.
    """
    sample, name, law = _one_cell(values, law)
    ax = prepare(ax)
    ax.set(xlabel=name, ylabel="Density")
    finite = sample[np.isfinite(sample)]
    if not finite.size:
        return say_empty(ax, "No finite values")
    low, high = np.quantile(finite, [0.001, 0.995], method="nearest")
    if law:
        benchmark = benchmark_law(law)
        low, high = min(low, benchmark.ppf(0.001)), max(high, benchmark.ppf(0.99))
    # A statistic that is constant, or so but for rounding, still needs bins with a width.
    margin = max(0.5, abs(high) / 100) if high - low <= 1e-9 * abs(high) else 0.0
    edges = np.linspace(low - margin, high + margin, BINS + 1)
    counts, _ = np.histogram(finite, edges)
    density = counts / (sample.size * np.diff(edges))
    ax.stairs(density, edges, fill=True, color=BLUE, alpha=0.45, label="simulated")
    top = density.max()
    if law:
        # Quantiles too, so that the curve keeps its shape when the simulated values dwarf it.
        x = np.union1d(np.linspace(low, high, 80), benchmark.ppf(np.linspace(0.01, 0.99, 50)))
        ax.plot(x, benchmark.pdf(x), color=INK, lw=1.3, label=LAW_LABELS[law])
        top = max(top, (np.diff(benchmark.cdf(edges)) / np.diff(edges)).max())
        if alpha is not None:
            critical = benchmark.isf(check_alpha(alpha))
            ax.axvline(
                critical, color=VERMILION, lw=1, ls="--", label=f"{100 * alpha:g}% threshold"
            )
    hidden = sample.size - counts.sum()
    if hidden:
        ax.set_xlabel(f"{name} ({hidden:,} beyond the axis)")
    ax.set_ylim(0, 1.35 * top)
    ax.locator_params(nbins=5)
    if law:
        ax.legend(loc="upper right", fontsize=8, handlelength=1.4, edgecolor="none", framealpha=0.9)
    return ax


def qq_plot(values: ArrayLike, *, law: str | None = None, ax: Axes | None = None) -> Axes:
    """Plot simulated quantiles against the benchmark's, with a pointwise 95% band for a true fit.

    The arguments are those of :func:`histogram`. Points above the line mean too many alarms.
    """
    from scipy import stats

    sample, name, law = _one_cell(values, law)
    if not law:
        raise InputError(
            "a Q-Q plot needs a benchmark law, and these values have none. "
            f"Pass law= one of {', '.join(LAW_LABELS)}, or draw a histogram."
        )
    ax = prepare(ax)
    ax.set(xlabel=f"Quantile of {LAW_LABELS[law]}", ylabel=f"Quantile of {name}")
    if not np.isfinite(sample).any():
        return say_empty(ax, "No finite values")
    size = sample.size
    body = np.linspace(1, size, 2 * TAIL_POINTS).round().astype(int)
    upper = size + 1 - np.geomspace(1, size, 2 * TAIL_POINTS).round().astype(int)
    ranks = np.union1d(body, upper)
    benchmark = benchmark_law(law)
    expected = benchmark.ppf((ranks - 0.5) / size)
    # The rank-th of size uniform values follows a beta law.
    band = benchmark.ppf(stats.beta.ppf([[0.025], [0.975]], ranks, size + 1 - ranks))
    ax.fill_between(expected, *band, color=GRID, lw=0)
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=MUTED, lw=1)
    ax.plot(expected, np.sort(sample)[ranks - 1], "o", color=BLUE, ms=3, mew=0, label="simulated")
    if infinite := int(np.isinf(sample).sum()):
        ax.text(0.03, 0.97, f"{infinite:,} infinite", transform=ax.transAxes, va="top", color=MUTED)
    ax.locator_params(nbins=5)
    return ax


def check_alpha(alpha: float) -> float:
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, such as 0.05, not {alpha!r}.")
    return alpha


def _one_cell(values: ArrayLike, law: str | None) -> tuple[Floats, str, str | None]:
    """The valid values, what to call them, and their law if they have one."""
    name = "statistic"
    if isinstance(values, xr.Dataset):
        first = next(iter(values.data_vars), "chi2")
        raise InputError(f"this plot shows one test. Choose it first, as in results[{first!r}].")
    if isinstance(values, xr.DataArray):
        spare = [str(dim) for dim, size in values.sizes.items() if size > 1 and dim != "replicate"]
        if spare and "replicate" in values.dims:
            example = ", ".join(f"{dim}={values[dim].values.tolist()[0]!r}" for dim in spare)
            raise InputError(f"this plot shows one cell. Choose it first, as in .sel({example}).")
        name, law = plain(shortened(str(values.name or name), 24)), law or values.attrs.get("law")
    if law not in (None, "none", *LAW_LABELS):
        raise unknown_name("law", law, [*LAW_LABELS, "none"])
    sample = np.atleast_1d(np.asarray(values, dtype=np.float64).squeeze())
    if sample.ndim > 1:
        raise InputError(f"this plot takes one row of values, not shape {sample.shape}.")
    return sample[~np.isnan(sample)], name, None if law == "none" else law
