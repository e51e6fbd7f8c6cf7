import numpy as np
import pytest
from scipy import stats

from mcengine.statistics import TESTS
from tests.statistics.samples import BACKGROUNDS, WithVectors, dense_eigenvectors, drawn

OWN = {
    "l1_mean_sd": lambda norms: (norms.mean(), norms.std(ddof=1)),
    "l1_median_iqr": lambda norms: (np.median(norms), stats.iqr(norms) / 1.3489),
    "l1_median_mad": lambda norms: (np.median(norms), stats.median_abs_deviation(norms) / 0.67449),
}


def with_norms(*norms):
    """Eigenvector j is even over norms[j]^2 nodes."""
    return WithVectors([(np.arange(64) < norm**2) / norm for norm in norms])


def on_gumbel_scale(largest, m):
    location = stats.norm.isf(1 / m)
    return (largest - location) * location


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("m", [3, 4, 5, 30, 64])
@pytest.mark.parametrize("background", ["dense", "capped", "dense counts"])
def test_own_norms_agree_with_lapack_and_scipy(name, m, background):
    sample = drawn(*BACKGROUNDS[background])
    norms = np.abs(dense_eigenvectors(sample, m)).sum(axis=1)
    centre, scale = OWN[name](norms)
    answer = on_gumbel_scale((centre - norms.min()) / scale, m)
    assert TESTS[name].compute(sample, m=m) == pytest.approx(answer, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "largest"),
    [("l1_mean_sd", 3.6 / 5.3**0.5), ("l1_median_iqr", 2 * 1.3489), ("l1_median_mad", 4 * 0.67449)],
)
def test_worked_example(name, largest):
    # Mean 5.6, variance 5.3, median 6, quartiles 5 and 7, MAD 1; and a = 0.841621 for m = 5.
    sample = with_norms(7, 2, 5, 8, 6)
    assert TESTS[name].compute(sample, m=5) == pytest.approx((largest - 0.841621) * 0.841621, 1e-5)
    assert TESTS[name].suspects(sample, m=5).tolist() == [0, 1, 2, 3]


def test_a_history_standardises_each_norm_by_its_own_past():
    history = np.random.default_rng(0).normal([7, 2, 6, 7], [0.5, 0.4, 0.3, 0.2], (200, 4))
    sample = with_norms(7, 2, 4, 7)
    past = (-stats.zscore(history, ddof=1)).max(axis=1)
    largest = (history[:, 2].mean() - 4) / history[:, 2].std(ddof=1)
    scale = np.sqrt(6) * past.std(ddof=1) / np.pi
    answers = {
        "l1_historical_evt": on_gumbel_scale(largest, 4),
        "l1_historical_moments": (largest - past.mean()) / scale + np.euler_gamma,
    }
    for name, answer in answers.items():
        given = {"m": 4, "reference": TESTS[name].fit_history(history)}
        assert TESTS[name].compute(sample, **given) == pytest.approx(answer, rel=1e-6)
        assert TESTS[name].suspects(sample, **given).tolist() == list(range(16))


def test_without_a_spread_equal_norms_score_zero_and_a_smaller_one_is_infinite():
    for name in OWN:
        value = TESTS[name].compute(with_norms(5, 5, 5, 5, 5), m=5)
        assert value == pytest.approx(on_gumbel_scale(0, 5))
    for name in "l1_median_iqr", "l1_median_mad":
        assert TESTS[name].compute(with_norms(5, 5, 2, 5, 5), m=5) == np.inf
    for name in "l1_historical_evt", "l1_historical_moments":
        given = {"m": 3, "reference": TESTS[name].fit_history(np.full((10, 3), 5.0))}
        value = TESTS[name].compute(with_norms(5, 6, 5), **given)
        assert value == pytest.approx(on_gumbel_scale(0, 3))
        assert TESTS[name].compute(with_norms(5, 4, 5), **given) == np.inf
