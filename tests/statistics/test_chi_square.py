import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mcengine.statistics import TESTS
from tests.statistics.samples import BACKGROUNDS, WithVectors, dense_eigenvectors, drawn


def tables(points, rotations, k=0.0):
    """Quadrant counts for every rotation and every sign of the two axes. A zero is positive."""
    inside = np.hypot(*points) < k / np.sqrt(points.shape[1])
    for angle, x_sign, y_sign in itertools.product(rotations, (1, -1), (1, -1)):
        cosine, sine = np.cos(angle), np.sin(angle)
        x, y = np.array([[cosine, sine], [-sine, cosine]]) @ points[:, ~inside]
        quadrants = 2 * (x_sign * x < -1e-12) + (y_sign * y < -1e-12)
        yield np.bincount(quadrants, minlength=4).reshape(2, 2) + inside.sum() / 4


def brute_force(points, rotations, k=0.0):
    """The largest sums of Pearson's terms over the table, and over its first row."""
    counts = np.array(list(tables(points, rotations, k)))
    expected = counts.sum(2, keepdims=True) * counts.sum(1, keepdims=True) / points.shape[1]
    terms = (counts - expected) ** 2 / np.where(expected > 0, expected, np.inf)
    return terms.sum(axis=(1, 2)).max(), terms[:, 0].sum(axis=1).max()


def steps(count):
    return np.arange(2 * count) * np.pi / count


def every_distinct_rotation(points):
    """Those that put a point on an axis, and one between each two of them."""
    critical = np.sort((np.arctan2(*points[::-1])[:, None] + steps(2)).ravel() % (2 * np.pi))
    return np.concatenate([critical, (critical + np.roll(critical, 1)) / 2, [critical[0] / 2]])


def both(points, k=0.0, **options):
    sample = WithVectors(points)
    names = "chi2_revised", "chi2_row_revised"
    return tuple(TESTS[name].compute(sample, k=k, **options) for name in names)


def in_quadrants(*counts):
    """Unit points just above the x axis, then the same turned by each further right angle."""
    angles = np.repeat(0.1 + np.arange(4) * np.pi / 2, counts)
    return np.array([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("background", ["dense", "capped", "blocks", "counts"])
@pytest.mark.parametrize(("name", "k"), [("chi2", {}), ("chi2_revised", {"k": 0.35})])
def test_a_graph_agrees_with_lapack_and_scipy(background, name, k):
    sample = drawn(*BACKGROUNDS[background])
    counts = tables(dense_eigenvectors(sample, 2), steps(16)[:8], **k)
    largest = max(stats.chi2_contingency(table, correction=False).statistic for table in counts)
    assert TESTS[name].compute(sample, **k) == pytest.approx(largest)


def test_worked_example():
    # The table [[30, 10], [20, 40]] expects [[20, 20], [30, 30]]: its terms are 5, 5, 10/3, 10/3.
    sample = WithVectors(in_quadrants(30, 20, 40, 10))
    assert TESTS["chi2"].compute(sample) == pytest.approx(50 / 3)
    assert TESTS["chi2_row"].compute(sample) == pytest.approx(10)


def test_points_near_the_origin_are_shared_between_the_quadrants():
    points = np.hstack([in_quadrants(20, 10, 30, 0), in_quadrants(40, 0, 0, 0) * 0.03])
    assert both(points, k=0.35) == pytest.approx((50 / 3, 10))
    assert both(points, k=0.25) == both(points, k=0)
    assert both(points, k=11) == (0, 0)


def test_cells_that_expect_nothing_add_nothing():
    assert both(in_quadrants(7, 0, 0, 0)) == (0, 0)
    assert both(np.zeros((2, 5)), angles="exact") == (0, 0)


@pytest.mark.parametrize("angles", [1, 2, 3, 5, 16, 50])
@pytest.mark.parametrize("k", [0, 0.35, 1])
def test_any_step_agrees_with_brute_force(angles, k):
    points = np.random.default_rng(angles).standard_t(3, (2, 60)) / 12
    assert both(points, k, angles=angles) == pytest.approx(brute_force(points, steps(angles), k))


@pytest.mark.parametrize("seed", range(6))
def test_the_exact_maximum_agrees_with_brute_force_and_no_step_beats_it(seed):
    points, k = np.random.default_rng(seed).standard_t(3, (2, 40)) / 10, 0.35 * (seed % 2)
    exact = both(points, k, angles="exact")
    assert exact == pytest.approx(brute_force(points, every_distinct_rotation(points), k))
    assert np.all(np.array(both(points, k, angles=1000)) <= exact)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    lattice=st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=3, max_size=14),
    angles=st.sampled_from([3, 4, 16, "exact"]),
    k=st.sampled_from([0, 0.35]),
)
def test_points_on_axes_diagonals_and_the_origin_ignore_noise_and_signs(lattice, angles, k):
    points = np.array(lattice).T / 13
    rotations = every_distinct_rotation(points) if angles == "exact" else steps(angles)
    answer = both(points, k, angles=angles)
    assert answer == pytest.approx(brute_force(points, rotations, k))
    noise = np.random.default_rng(0).uniform(-1e-11, 1e-11, points.shape)
    for signs in itertools.product((1, -1), repeat=2):
        assert both(points * np.array(signs)[:, None] + noise, k, angles=angles) == answer
