"""The rule for agreement, on pairs of programs that do or do not simulate the same thing."""

import numpy as np
import pytest

from mcengine.paper import agreement
from mcengine.paper.agreement import AGREES
from mcengine.paper.published import literal_reading, matching_reading

TRIALS = 500


def share_agreeing(pairs):
    return np.mean([band.verdict(printed, decimals=4) == AGREES for band, printed in pairs])


def quantile_pairs(replicates, level, shift):
    rng = np.random.default_rng(0)
    for _ in range(TRIALS):
        theirs = rng.gumbel(shift, size=agreement.PAPER_QUANTILE_REPLICATES)
        band = agreement.quantile_band(rng.gumbel(size=replicates), level)
        yield band, np.quantile(theirs, level)


@pytest.mark.parametrize("replicates", [50, 1000, 10_000])
@pytest.mark.parametrize("level", [0.95, 0.99])
def test_quantiles_of_one_law_agree_99_times_in_100(replicates, level):
    assert share_agreeing(quantile_pairs(replicates, level, 0)) >= 0.975


def test_a_quantile_that_is_a_tenth_too_high_differs():
    assert share_agreeing(quantile_pairs(10_000, 0.95, 0.3)) < 0.05


@pytest.mark.parametrize(
    ("ours", "theirs", "least", "most"),
    [(0.05, 0.05, 0.975, 1), (0.5, 0.5, 0.975, 1), (1, 1, 1, 1), (0.3, 0.6, 0, 0.01)],
)
def test_rates(ours, theirs, least, most):
    rng = np.random.default_rng(0)
    pairs = (
        (agreement.rate_band(rng.binomial(250, ours) / 250, 250), rng.binomial(250, theirs) / 250)
        for _ in range(TRIALS)
    )
    assert least <= share_agreeing(pairs) <= most


def test_the_matching_reading_changes_settings_and_never_a_printed_figure():
    literal, matching = literal_reading(), matching_reading()
    assert len(literal) == 2292
    assert {name for name in literal if not literal[name].equals(matching[name])} == {
        "test",
        "density",
        "m",
    }
