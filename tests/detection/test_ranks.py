"""A p-value is valid iff, whichever row is called the observed one, few come out small."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from mcengine.detection.ranks import p_values

AWKWARD = st.sampled_from([0.0, 1.0, 1.000006, 1.000012, 2.0, -3.0, 1e30, np.inf, -np.inf, np.nan])
TABLES = arrays(
    float, st.tuples(st.integers(2, 12), st.just(3)), elements=AWKWARD, fill=st.nothing()
)
TWO_SIDED = np.array([False, True, False])


def every_row_as_observed(table):
    results = [p_values(np.roll(table, -row, axis=0), TWO_SIDED) for row in range(len(table))]
    return np.array([[*each, combined] for each, combined in results])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(TABLES)
def test_p_values_are_valid_with_ties_infinities_and_gaps(table):
    for column in every_row_as_observed(table).T:
        assert np.all((column > 0) & (column <= 1))
        assert all(np.mean(column <= level) <= level + 1e-12 for level in column)


def test_without_ties_the_combined_p_value_wastes_nothing():
    table = np.random.default_rng(0).normal(size=(40, 3))
    combined = every_row_as_observed(table)[:, -1]
    assert np.sort(combined) == pytest.approx(np.arange(1, 41) / 40)


def test_one_overwhelming_test_is_not_diluted_by_the_others():
    table = np.random.default_rng(0).normal(size=(20, 3))
    table[0] = [50, 0, 0]
    assert p_values(table, TWO_SIDED)[1] == 1 / 20


def test_rounding_noise_is_a_tie():
    table = np.full((20, 3), 3.0)
    table[0] += 1e-7
    each, combined = p_values(table, TWO_SIDED)
    assert [*each, combined] == [1, 1, 1, 1]
