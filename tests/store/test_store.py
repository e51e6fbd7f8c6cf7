import errno
import functools
import json
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mcengine
from mcengine import StoreError, Study
from mcengine.store.locations.folder import PARTIAL
from tests.store.helpers import GROWN, STUDY, prepare, survives, writer


@pytest.fixture
def run(client):
    return lambda study, path: mcengine.run(study, path, client=client, progress=False)


@pytest.mark.parametrize("options", [{}, {"consolidated": False}])
def test_plain_xarray_reads_the_same_dataset_with_no_warning(run, store, options):
    ds = run(GROWN, store)
    with warnings.catch_warnings(action="error"):
        xr.testing.assert_identical(xr.open_zarr(store, **options), ds)
    assert ds.sel(n=slice(0, 20), k=slice(0.2, 1)).sizes["n"] == 1


@pytest.mark.parametrize("imports", ["mcengine, xarray", "xarray, mcengine"])
def test_plain_xarray_gets_the_accessor(store, imports):
    script = f"import sys, {imports}; print(*xarray.open_zarr(sys.argv[1]).mc.thresholds())"
    printed = subprocess.check_output([sys.executable, "-c", script, store], text=True)
    assert printed.split() == ["chi2_revised", "l1_historical_evt"]


def test_a_dataset_opened_before_growth_stays_right(run, store, original):
    lazy = mcengine.open_results(store)
    run(GROWN, store)
    xr.testing.assert_equal(lazy, original[1])


def test_a_dataset_notices_that_its_store_was_replaced(run, store):
    lazy = mcengine.open_results(store)
    shutil.rmtree(store)
    run(STUDY.replace(seed=2), store)
    with pytest.raises(StoreError, match="another store has replaced"):
        lazy.load()


def test_replicates_span_chunks(run, tmp_path):
    study = Study(model="erdos_renyi", n=8, density=0.5, tests="egonet", replicates=4090)
    first = run(study, tmp_path / "a.zarr").load()
    ds = run(study.replace(replicates=4100), tmp_path / "a.zarr")
    assert ds.egonet.chunks[-1] == (4096, 4)
    xr.testing.assert_equal(ds.isel(replicate=slice(4090)), first)
    replayed = mcengine.replay(tmp_path / "a.zarr", replicate=4098)
    assert ds.egonet.sel(replicate=4098) == replayed.statistics["egonet"]


def test_growth_survives_a_kill_at_every_step(original, tmp_path, monkeypatch):
    before = original[1]
    step, finished = 0, False
    while not finished:
        path = Path(shutil.copytree(original[0], tmp_path / f"{step}.zarr"))
        finished = survives(step, functools.partial(prepare, GROWN, path), monkeypatch)
        xr.testing.assert_equal(xr.open_zarr(path, chunks=None).reindex_like(before), before)
        with writer(STUDY.replace(density=[0.1, 0.3]), path):  # The user may edit again.
            after = xr.open_zarr(path, chunks=None, consolidated=False)
        xr.testing.assert_equal(after.reindex_like(before), before)
        assert after.chi2_revised.count() == before.chi2_revised.count()
        step += 1
    assert step > 20


def test_creation_survives_a_kill_at_every_step(tmp_path, monkeypatch):
    step, finished = 0, False
    while not finished:
        path = tmp_path / str(step) / "out.zarr"
        finished = survives(step, functools.partial(prepare, GROWN, path), monkeypatch)
        assert not path.exists() or (xr.open_zarr(path).status == 0).all()
        with writer(STUDY, path):
            assert mcengine.status(path).missing == 50
        assert list(path.parent.iterdir()) == [path]
        step += 1
    assert step > 20


def flip(data):
    return data[:9] + bytes([data[9] ^ 1]) + data[10:]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-7], flip])
@pytest.mark.parametrize("name", ["l1_historical_evt", "status"])
def test_a_damaged_chunk_is_found_and_recomputed(run, store, original, name, damage):
    for path in [next((store / name).glob("c.*")), store / "n/c.0", *store.glob("*/history/*")]:
        path.write_bytes(damage(path.read_bytes()))
    completion = mcengine.status(store)
    assert (completion.damaged, completion.complete) == (1, False)
    with pytest.warns(UserWarning, match="is damaged"):
        mcengine.open_results(store).load()
    run(STUDY, store)
    xr.testing.assert_equal(xr.open_zarr(store), original[1])


def test_a_lost_chunk_is_recomputed_although_its_status_says_done(run, store, original):
    next((store / "chi2_revised").glob("c.*")).unlink()
    assert mcengine.status(store).missing == 25
    xr.testing.assert_equal(run(STUDY, store), original[1])


@pytest.mark.parametrize("writes", [3, 25, 40])
def test_a_full_disk_keeps_what_was_done(run, store, original, tmp_path, monkeypatch, writes):
    remaining, real = iter(range(writes)), os.fsync

    def fsync(descriptor):
        if next(remaining, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(StoreError, match=r"disk is full.*kept"):
            run(GROWN, store)
    assert not list(store.rglob(f"*{PARTIAL}"))
    kept = xr.open_zarr(store).l1_historical_evt.reindex_like(original[1])
    xr.testing.assert_equal(kept, original[1].l1_historical_evt)
    xr.testing.assert_equal(run(GROWN, store), run(GROWN, tmp_path / "fresh.zarr"))


def test_a_second_writer_is_refused_and_a_reader_is_not(run, store):
    with writer(STUDY, store):
        with pytest.raises(StoreError, match="another run is writing"):
            run(GROWN, store)
        assert np.isfinite(mcengine.open_results(store).chi2_revised).all()


@pytest.mark.parametrize("kind", ["file", "folder", "zarr"])
def test_a_path_that_holds_something_else_is_left_alone(run, tmp_path, kind):
    path = tmp_path / "out.zarr"
    if kind == "zarr":
        xr.Dataset({"x": ("t", [1])}).to_zarr(path, consolidated=False)
    elif kind == "folder":
        (path / "thesis").mkdir(parents=True)
    else:
        path.write_text("thesis")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(StoreError, match="not an mcengine store"):
        run(STUDY, path)
    assert sorted(tmp_path.rglob("*")) == before


def test_an_empty_folder_becomes_the_store(run, tmp_path, original, monkeypatch):
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    xr.testing.assert_equal(run(STUDY, "."), original[1])
    assert "zarr.json" in os.listdir()


def test_creation_in_an_empty_folder_survives_a_kill_at_every_step(tmp_path, monkeypatch):
    step, finished = 0, False
    while not finished:
        (path := tmp_path / str(step)).mkdir()
        finished = survives(step, functools.partial(prepare, GROWN, path), monkeypatch)
        prepare(STUDY, path)
        assert mcengine.status(path).missing == 50
        step += 1
    assert step > 20


def test_tensorstore_reads_our_chunks(run, store):
    tensorstore = pytest.importorskip("tensorstore")
    for study in (STUDY, GROWN):  # Growth gives the chunks zarr's other naming.
        ds = run(study, store)
        for name in [*ds, "n", "density", "replicate", "asked"]:
            kvstore = {"driver": "file", "path": str(store / name)}
            array = tensorstore.open({"driver": "zarr3", "kvstore": kvstore}, read=True).result()
            assert array.domain.labels == ds[name].dims
            np.testing.assert_array_equal(array.read().result(), ds[name], strict=True)


def test_a_newer_format_is_refused(run, store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["format_version"] = 4
    (store / "zarr.json").write_text(json.dumps(root))
    for attempt in (mcengine.open_results, mcengine.status, lambda path: run(STUDY, path)):
        with pytest.raises(StoreError, match=r"format 4, newer.*Upgrade"):
            attempt(store)
