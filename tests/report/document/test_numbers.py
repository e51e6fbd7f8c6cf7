"""The exported tables against the store's raw values, worked out with NumPy and SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

TEST_SETTINGS = [("chi2", None), ("busiest", 1), ("busiest", 8)]


@pytest.fixture
def table(report):
    return lambda name: pd.read_csv(report.with_name(f"{name}.csv"))


@pytest.fixture
def values(results):
    def of(row, *, size=None, test=None, among=None, suffix=""):
        test = test or row["test"]
        size = row.get("anomaly_size", 0) if size is None else size
        strength = row.get("anomaly_strength", 1.0)
        cell = results[test + suffix].sel(
            model=row["model"], anomaly_size=size, anomaly_strength=strength
        )
        if "among" in cell.dims:
            cell = cell.sel(among=among or row["among"])
        return cell.to_numpy().ravel()

    return of


def power(planted, null, alpha=0.05):
    """The chance of ranking in the top alpha among the nulls, ties broken at random."""
    above, tied = ((compare(null, planted[:, None])).sum(1) for compare in (np.greater, np.equal))
    return np.clip((alpha * (null.size + 1) - above) / (tied + 1), 0, 1).mean()


def rows(frame, count):
    assert len(frame) == count
    return frame.to_dict("records")


def test_false_alarms_are_listed_once_a_background_and_only_with_a_law(table, values):
    for row in rows(table("false_alarms"), 2):
        alarms = int((values(row) > stats.chi2(1).isf(0.05)).sum())
        interval = stats.binomtest(alarms, 100).proportion_ci(method="wilson")
        assert [row["rate"], row["low"], row["high"]] == pytest.approx([alarms / 100, *interval])


def test_quantiles_and_ks(table, values):
    for level in (95, 99):
        for row in rows(table(f"quantiles_{level}"), 6):
            assert row["value"] == pytest.approx(np.percentile(values(row), level))
    for row in rows(table("ks"), 2):
        expected = stats.kstest(values(row), stats.chi2(1).cdf)
        assert (row["statistic"], row["p_value"]) == pytest.approx(tuple(expected))


def test_detection_and_auc(table, values):
    for row in rows(table("detection"), 24):
        assert row["rate"] == pytest.approx(power(values(row), values(row, size=0)))
    for row in rows(table("auc"), 24):
        wins = stats.mannwhitneyu(values(row), values(row, size=0)).statistic
        assert row["value"] == pytest.approx(wins / 100**2)


def test_the_ranking_and_the_differences_from_its_leader(table, values):
    def detected(cell, **test):
        return power(values(cell, **test), values(cell, size=0, **test))

    cells = table("detection").query("test == 'chi2'").to_dict("records")
    tests = {
        f"{test} among={among}" if among else test: {"test": test, "among": among}
        for test, among in TEST_SETTINGS
    }
    means = {name: np.mean([detected(c, **test) for c in cells]) for name, test in tests.items()}
    ranking = table("ranking")
    assert list(ranking["test"]) == sorted(means, key=means.get, reverse=True)
    assert list(ranking["detection"]) == pytest.approx(sorted(means.values(), reverse=True))
    leader = ranking["test"][0]
    for row in rows(table("paired_differences"), 16):
        assert row["against"] == leader
        assert row["difference"] == pytest.approx(detected(row) - detected(row, **tests[leader]))


def test_the_smallest_detectable_anomaly(table, values):
    found = table("smallest_detectable")
    assert 0 < found["value"].count() < len(found)
    for row in rows(found, 12):
        null = values(row, size=0)
        enough = [size for size in (4, 10) if power(values(row, size=size), null) >= 0.8]
        assert row["value"] == pytest.approx(min(enough, default=np.nan), nan_ok=True)


def test_localisation(table, values):
    for row in rows(table("localisation"), 24):
        assert row["recall"] == pytest.approx(values(row, suffix="_recall").mean())
        assert row["precision"] == pytest.approx(np.nanmean(values(row, suffix="_precision")))


def test_a_users_text_stays_text_in_every_format(report, table, awkward):
    assert set(table("detection")["flavour"].dropna()) == {f"'{awkward}"}
    assert r"\$a\textasciicircum{}\$ \&" in report.with_name("detection.tex").read_text("utf-8")
    assert r"\<img src=x" in report.with_name("detection.md").read_text("utf-8")
