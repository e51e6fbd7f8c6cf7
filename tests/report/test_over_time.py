"""The summary and the page on paths whose delays are known."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats
from typer.testing import CliRunner

import mcengine
from mcengine import InputError, Study
from mcengine.cli import app

SHIFTS = np.array([0.5, 3])
STUDY = Study(
    model=["erdos_renyi", "block_model"],
    mixing=[0.1, 0.3],
    n=24,
    density=0.2,
    anomaly_shape="dense",
    anomaly_size=[0, 8],
    anomaly_strength=[0.2, 0.9],
    tests=["edge_count", "l1_median_iqr"],
    m=[4, 6],
    steps=12,
    change_at=3,
    replicates=10,
)


@pytest.fixture(scope="module")
def paths():
    """Normal values, of which ``keen`` shifts by the strength at step 6 and ``blind`` does not."""
    values = np.random.default_rng(0).normal(size=(2, 2, 2, 400, 30))
    values[:, 0, 1] = values[:, 0, 0]
    values[0, 1, :, :, 5:] += SHIFTS[:, None, None]
    dims = ["anomaly_size", "anomaly_strength", "replicate", "step"]
    coords = {"model": "<b>own", "n": 9, "density": 1.0, dims[0]: [0, 4], dims[1]: SHIFTS}
    coords["step"] = ("step", np.arange(1, 31), {"change_at": 6})
    attributes = {"role": "statistic", "axes": ["step"]}
    tests = {"blind": (dims, values[1], attributes), "keen": (dims, values[0], attributes)}
    return xr.Dataset(tests, coords)


def words(results, **options):
    return " ".join(repr(mcengine.summary(results, **options)).split())


def test_the_table_has_exact_limits_and_delays(paths):
    table = mcengine.summary(paths, arl=50).to_frame()
    assert len(table) == 2 * 3 * 3
    null, *changed = table.query("test == 'keen' and chart == 'shewhart'").itertuples()
    limit = stats.norm.isf(1 / 50)
    assert abs(null.limit - limit) < 3 * null.limit_standard_error
    for row, shift in zip(changed, SHIFTS, strict=True):
        assert abs(row.delay - 1 / stats.norm.sf(limit - shift)) < 3 * row.delay_standard_error


def test_the_test_that_sees_the_change_ranks_first(paths):
    text = words(paths)
    assert "1,200 paths in 3 cells" in text
    assert "at an in-control run length of 100? keen (" in text
    assert "Next is blind (" in text


@pytest.mark.parametrize(
    ("select", "said"),
    [
        (lambda r: r.sel(anomaly_size=[0]), "Limits for an in-control run length of 100"),
        (lambda r: r.sel(anomaly_size=[4]), "Add 0 to anomaly_size"),
        (lambda r: r.isel(replicate=slice(5)), "paths of 1,000 steps in all"),
        (lambda r: r.where(False), "no path is done yet"),
        (lambda r: r.assign(blind=r["blind"].where(False)), "keen ("),
        (lambda r: r.assign(blind=r["blind"].clip(max=1)), "near 100 for blind (Shewhart)"),
        (lambda r: r["keen"].sel(anomaly_strength=3), "100.0%"),
    ],
)
def test_what_is_lacking_is_said_in_both(paths, tmp_path, select, said):
    assert said in words(select(paths))
    page = mcengine.write_report(select(paths), tmp_path / "page.html").read_text("utf-8")
    assert said.removeprefix("Limits for ") in page
    assert "<b>own" not in page


def test_the_plot_draws_the_delays(paths):
    ax = mcengine.plots.delay_curves(paths, arl=50, ax=Figure().add_subplot())
    test, chart = ax.lines[0].get_label().lower().strip(")").split(" (")
    delays = paths[test].mc.detection_delay(50, chart=chart).sel(measure="value").squeeze()
    assert test == "keen"
    assert np.array_equal(ax.lines[0].get_xydata(), np.column_stack([SHIFTS, delays]))


def test_alpha_and_arl_are_not_confused(paths):
    with pytest.raises(InputError, match="give arl"):
        mcengine.summary(paths, alpha=0.01)
    with pytest.raises(InputError, match="give alpha"):
        mcengine.summary(paths.sel(step=9), arl=100)


def test_a_detection_rate_is_not_silently_dropped(paths, tmp_path):
    with pytest.raises(InputError, match="give arl"):
        mcengine.write_report(paths, tmp_path / "page.html", power=0.9)


def test_the_headline_gives_no_share_above_all(paths):
    assert re.search(r"finds 100\.0% \(9\d\.\d% to 100\.0%\)", words(paths.sel(anomaly_strength=3)))


def test_a_real_store_from_the_command_line(run, store, tmp_path):
    run(STUDY)
    with pytest.raises(InputError, match="over time does not record"):
        mcengine.open_results(store).mc.repeated_eigenvalues()
    printed = CliRunner().invoke(app, ["summary", str(store), "--arl", "10", "--csv"]).stdout
    table = pd.read_csv(io.StringIO(printed))
    # Three backgrounds, three cells on each, three contenders and three charts.
    assert len(table) == 3**4
    assert table["mixing"].isna().equals(table["model"] == "erdos_renyi")
    page, folder = tmp_path / "page.html", tmp_path / "files"
    export = ["--export", str(folder), "--formats", "csv"]
    CliRunner().invoke(app, ["report", str(store), "--arl", "10", "-o", str(page), *export])
    assert "l1_median_iqr m=6" in page.read_text("utf-8")
    assert pd.read_csv(folder / "ranking.csv")["contender"][0] == "edge_count"
    assert len(pd.read_csv(folder / "limit.csv")) == 3**3
