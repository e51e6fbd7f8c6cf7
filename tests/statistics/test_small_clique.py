"""A 5-clique among 512 nodes of unequal degree, at a true false-alarm rate of 5%."""

import mcengine
from mcengine.statistics import TESTS

GRID = {"model": ["rmat", "chung_lu"], "n": 512, "density": 0.01, "anomaly_size": [0, 5]}


def size_adjusted_rates(client, folder, **settings):
    study = mcengine.Study(**GRID, **settings)
    results = mcengine.run(study, folder / "results.zarr", client=client)
    return results.mc.size_adjusted_detection_rate(0.05).mc.to_frame()


def test_egonet_finds_it_nine_times_in_ten(client, tmp_path):
    rates = size_adjusted_rates(client, tmp_path, tests="egonet", replicates=1000)
    assert len(rates) == 2
    assert rates["rate"].min() >= 0.9


def test_the_papers_tests_find_it_about_once_in_ten_at_most(client, tmp_path):
    tests = [name for name, test in TESTS.items() if test.law]
    rates = size_adjusted_rates(client, tmp_path, tests=tests, replicates=300, history=200)
    assert len(rates) == 18
    assert rates["rate"].mean() <= 0.1
    assert (rates["rate"] - 3 * rates["standard_error"]).max() <= 0.1
