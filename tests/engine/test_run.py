import json

import numpy as np
import pytest
import xarray as xr
from dask.utils import key_split

import mcengine
from mcengine import InputError, StoreError, Study
from mcengine._events import Advance, Notice
from mcengine._threads import product_threads
from mcengine.cluster import placement
from mcengine.cluster.placement import Placement
from mcengine.engine import costs
from mcengine.engine.estimate import estimate
from mcengine.engine.runner import RunOptions, run_study

STUDY = Study(
    model="rmat",
    n=64,
    density=0.2,
    anomaly_size=[0, 6],
    tests=["chi2_revised", "l1_historical_evt"],
    m=10,
    replicates=30,
    history=20,
)


def graphs_drawn(study, store, client, **options):
    events = []
    assert run_study(study, store, Placement(client=client), events.append, **options).complete
    return max((event.done for event in events if isinstance(event, Advance)), default=0)


def test_numbers_depend_on_neither_block_size_nor_the_rest_of_the_grid(run, client, tmp_path):
    alone = run(STUDY)
    wider = STUDY.replace(model=["erdos_renyi", "rmat"], n=[32, 64], anomaly_size=[0, 3, 6])
    graphs_drawn(wider, tmp_path / "wide.zarr", client, block_size=7)
    within = mcengine.open_results(tmp_path / "wide.zarr").reindex_like(alone)
    xr.testing.assert_equal(within, alone)
    assert not run(STUDY.replace(seed=2), "other.zarr").equals(alone)


@pytest.mark.parametrize(
    ("changes", "graphs"),
    [
        ({}, 0),
        ({"replicates": 45}, 2 * 15),
        ({"density": [0.1, 0.2]}, 2 * 30 + 20),
        ({"density": [0.2, 0.3]}, 2 * 30 + 20),
        ({"model": ["chung_lu", "rmat"]}, 2 * 30 + 20),
        ({"anomaly_size": [0, 4, 6]}, 30),
        ({"anomaly_strength": [0.5, 1]}, 30),
        ({"k": [0.1, 0.35]}, 2 * 30),
        ({"m": [5, 10]}, 2 * 30),
        ({"tests": ["chi2_revised", "l1_historical_evt", "l1_historical_moments"]}, 2 * 30),
        ({"localisation": True}, 30),
    ],
    ids=str,
)
def test_an_edited_study_computes_the_rest_and_equals_a_fresh_run(
    run, store, client, changes, graphs
):
    run(STUDY)
    edited = STUDY.replace(**changes)
    cost = estimate(edited, store, Placement(), print, RunOptions())
    assert cost.replicates in (graphs, graphs - 20)
    assert graphs_drawn(edited, store, client) == graphs
    xr.testing.assert_equal(xr.open_zarr(store), run(edited, "fresh.zarr"))


def test_a_run_names_the_tests_that_it_adds(store, client):
    def notices(study):
        events = []
        run_study(study, store, Placement(client=client), events.append)
        return [event for event in events if isinstance(event, Notice) and "Adding" in str(event)]

    wider = STUDY.replace(tests=["chi2_revised", "l1_historical_evt", "egonet"])
    assert notices(STUDY) == []
    assert notices(wider) == [Notice("Adding egonet. The stored values are kept.")]
    assert notices(wider.replace(replicates=31)) == []


def test_a_larger_m_rewrites_no_stored_value(run):
    before = run(STUDY)
    grown = run(STUDY.replace(m=[10, "all"]))
    xr.testing.assert_equal(grown.l1_historical_evt.sel(m=[10]), before.l1_historical_evt)
    fresh = run(STUDY.replace(m=[10, "all"]), "fresh.zarr")
    xr.testing.assert_allclose(grown, fresh, atol=0.01)


def test_asking_for_less_deletes_nothing(run, store):
    before = run(STUDY)
    after = run(STUDY.replace(tests="chi2_revised", anomaly_size=0, replicates=10))
    xr.testing.assert_equal(after, before)
    assert mcengine.status(store).done == 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 2}, "seed is 2 in the study but 1 in the store"),
        ({"history": 21}, "history is 21"),
        ({"angles": "exact"}, "angles is 'exact'"),
        ({"anomaly_shape": "bipartite"}, "anomaly_shape is 'bipartite'"),
        ({"model_parameters": {"rmat": {"a": 0.45, "d": 0.3}}}, "rmat.a is 0.45"),
    ],
)
def test_a_contradiction_is_refused_by_name(run, store, changes, message):
    before = run(STUDY)
    with pytest.raises(StoreError, match=message):
        run(STUDY.replace(**changes))
    xr.testing.assert_identical(mcengine.open_results(store), before)


def test_unasked_combinations_are_nan_and_not_run(run):
    ds = run(STUDY.replace(n=[32, 64], density={32: 0.3, 64: 0.2}))
    for n, density, asked in [(32, 0.3, True), (32, 0.2, False), (64, 0.3, False)]:
        cell = ds.sel(n=n, density=density)
        assert (cell.asked == asked).all()
        assert (cell.status == int(asked)).all()
        assert (cell.chi2_revised.notnull() == asked).all()


def test_the_store_records_what_computed_it(run):
    ds = run(STUDY)
    assert json.loads(ds.attrs["study"])["grid"]["anomaly_size"] == [0, 6]
    first = json.loads(ds.attrs["runs"])[0]
    assert first["versions"]["numpy"] == np.__version__
    assert first["blas"]


def test_the_names_of_finished_tasks_do_not_pile_up_in_the_driver(client, store):
    for number in range(5000):
        key_split(f"mcengine-{number:032x}")
    graphs_drawn(STUDY, store, client)
    assert key_split.cache_info().currsize < 2000


def test_a_cell_too_large_for_memory_is_refused_before_any_work(store):
    huge = Study(model="erdos_renyi", n=2**21, density=1e-6, m="all")
    with pytest.raises(InputError, match=r"n=2097152.*GB.*Lower n"):
        mcengine.run(huge, store)
    assert not store.exists()


def test_an_observed_network_is_a_background(run, store, tmp_path):
    ring = [(i, (i + step) % 200) for i in range(200) for step in (1, 3)]
    (tmp_path / "net.csv").write_text("source,target\n" + "".join(f"a{i},a{j}\n" for i, j in ring))
    study = Study(network=tmp_path / "net.csv", anomaly_size=[0, 8], tests="egonet", replicates=25)
    ds = run(study)
    assert (ds.model.item(), ds.n.item()) == ("observed", 200)
    assert ds.egonet.sel(anomaly_size=8).min() > ds.egonet.sel(anomaly_size=0).max()
    assert (mcengine.replay(store, anomaly_size=0, study=study).sample.degrees == 4).all()


@pytest.mark.parametrize(
    ("model", "density", "test", "published"),
    [
        ("erdos_renyi", 0.05, "chi2_row", 3.72),
        ("erdos_renyi", 0.05, "l1_median_iqr", 6.55),
        ("erdos_renyi", 0.1, "l1_historical_evt", 2.47),
        ("erdos_renyi_count", 3, "chi2", 4.17),
    ],
)
def test_null_quantiles_are_near_the_published_ones(run, model, density, test, published):
    ds = run(Study(model=model, n=128, density=density, tests=test, replicates=5000))
    assert np.quantile(ds[test], 0.95) == pytest.approx(published, rel=0.1)


@pytest.mark.parametrize(
    ("replicates", "where", "threads"),
    [(1, "two workers", 2), (2, "two workers", 1), (1, "client", 1), (5, "little memory", 3)],
)
def test_cores_that_no_replicate_needs_go_to_the_products(
    client, store, monkeypatch, replicates, where, threads
):
    def lent(sample):
        return product_threads()

    if where == "little memory":
        monkeypatch.setattr(placement, "usable_cores", lambda: 3)
        monkeypatch.setattr(costs, "machine_bytes", lambda: 500e6)
    options = {"two workers": {"workers": 2}, "client": {"client": client}}.get(where, {})
    study = Study(model="erdos_renyi", n=16, density=0.2, tests=[lent], replicates=replicates)
    results = mcengine.run(study, store, progress=False, **options)
    assert results.lent.values.ravel().tolist() == [threads] * replicates
