import os

import pytest
import xarray as xr

import mcengine
from mcengine import Study

BASE = {"model": "erdos_renyi", "n": 32, "density": 0.2, "replicates": 60}


def test_a_failure_is_recorded_left_out_and_retried(run, store, tmp_path):
    outage, calls = tmp_path / "outage", tmp_path / "calls"

    def flaky(sample):
        if sample.degrees[0] > 7 and outage.exists():
            raise RuntimeError("licence server is down")
        with calls.open("a") as log:
            log.write(f"{os.getpid()}\n")
        return sample.degrees[0]

    study = Study(**BASE, tests=["chi2", flaky])
    undisturbed = run(study, "undisturbed.zarr")
    doomed = undisturbed.flaky > 7
    outage.touch()
    with pytest.warns(RuntimeWarning, match="licence server is down"):
        ds = run(study)
    assert (ds.status == doomed + 1).all()
    assert (ds.flaky.isnull() == doomed).all()
    xr.testing.assert_equal(ds.chi2, undisturbed.chi2)
    completion = mcengine.status(store)
    assert (completion.failed, completion.missing, completion.complete) == (doomed.sum(), 0, False)
    assert ds.mc.thresholds(0.05).flaky.sel(measure="valid") == 60 - doomed.sum()

    outage.unlink()
    calls.unlink()
    xr.testing.assert_equal(run(study), undisturbed)
    on_workers = [pid for pid in calls.read_text().split() if int(pid) != os.getpid()]
    assert len(on_workers) == doomed.sum()
    assert mcengine.status(store).errors == []


def test_a_cell_that_only_fails_stops_early_and_the_rest_go_on(run):
    def fussy(sample):
        return 1 / (sample.n - 16)

    with pytest.warns(RuntimeWarning, match="n=16.*ZeroDivisionError"):
        ds = run(Study(**BASE | {"n": [16, 32]}, tests=fussy))
    assert ds.status.sel(n=16).squeeze().values.tolist() == [2] * 20 + [0] * 40
    assert (ds.status.sel(n=32) == 1).all()


def test_a_failed_history_fails_its_cells_by_name(run):
    driver = os.getpid()

    def only_here(n, density, rng):
        import networkx as nx

        if os.getpid() != driver:
            raise OSError("no such file")
        return nx.cycle_graph(n)

    with pytest.warns(RuntimeWarning, match="history graph .* failed: OSError: no such file"):
        run(Study(**BASE | {"model": only_here}, tests="l1_historical_evt", history=10))
