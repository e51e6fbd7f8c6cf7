"""The length of a store's chunks changes none of its answers."""

import functools
import itertools
import math
import shutil
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcengine
from mcengine import Study
from mcengine.cluster.placement import Placement
from mcengine.engine import costs
from mcengine.engine.estimate import estimate
from mcengine.engine.runner import RunOptions, run_study
from mcengine.store.layout import CHUNK, MOST_VALUES
from mcengine.store.reader import Store
from mcengine.store.writer import Writer
from mcengine.study.definition import compiled
from tests.store.helpers import assert_same_bits, prepare, survives

LONG = 4 * CHUNK
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def moody(sample, rng):
    value = rng.random()
    if value < 0.002:
        raise ValueError("a bad draw")
    return math.nan if value > 0.999 else value


def sometimes_nan(sample, rng):
    return math.nan if rng.random() < 0.01 else 1.0


GRID = {"model": "erdos_renyi", "n": 8, "density": 0.4}
STUDY = Study(**GRID, tests=["chi2_revised", moody], replicates=LONG + CHUNK + 100)


def ignore(event):
    pass


def run(study, path, chunk=0, shard=(1, 1), block_size=None):
    with mock.patch.object(costs, "chunk_length", return_value=chunk):
        run_study(study, path, Placement(), ignore, block_size, options=RunOptions(shard=shard))
    return path


def length(path):
    return Store.open(path).layout.chunk


def assert_same_store(actual, expected):
    for opened in (mcengine.open_results, xr.open_zarr):
        assert_same_bits(opened(actual), opened(expected))
    assert mcengine.status(actual) == mcengine.status(expected)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    return run(STUDY, tmp_path_factory.mktemp("short") / "out.zarr")


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    return run(STUDY, tmp_path_factory.mktemp("long") / "out.zarr", LONG)


def test_long_chunks_hold_what_short_ones_do(short, long):
    assert (length(short), length(long)) == (CHUNK, LONG)
    assert_same_store(long, short)
    assert any("a bad draw" in line for line in mcengine.status(long).errors)


def test_only_long_chunks_need_the_third_format(short, long):
    assert [xr.open_zarr(path).format_version for path in (short, long)] == [2, 3]


def test_they_export_pack_and_replay_alike(short, long, tmp_path):
    tables = [mcengine.export(path, tmp_path / f"{length(path)}.csv") for path in (short, long)]
    assert tables[0].read_bytes() == tables[1].read_bytes()
    packed = mcengine.pack(long, tmp_path / "long.zip")
    assert_same_bits(mcengine.open_results(packed), mcengine.open_results(short))
    row = pd.read_csv(tables[0]).iloc[LONG + 5]
    replayed = mcengine.replay(long, replicate=LONG + 5, study=STUDY)
    assert row.chi2_revised == pytest.approx(
        next(v for name, v in replayed.statistics.items() if "chi2" in name)
    )


def test_dropping_a_test_forgets_its_failures_on_every_page(long, tmp_path):
    store = shutil.copytree(long, tmp_path / "out.zarr")
    mcengine.drop(store, "moody")
    assert (length(store), Store.open(store).record_keys("errors")) == (LONG, [])
    assert not any("moody" in line for line in mcengine.status(store).errors)


def test_a_pilot_grows_into_long_chunks(short, tmp_path):
    store = run(STUDY.replace(replicates=CHUNK + 50), tmp_path / "out.zarr")
    opened = mcengine.open_results(store)
    before = opened.compute()
    run(STUDY, store, LONG)
    assert length(store) == LONG
    assert_same_store(store, short)
    assert_same_bits(opened, before)


def test_chunks_shorten_as_a_store_widens(long, tmp_path):
    store = shutil.copytree(long, tmp_path / "out.zarr")
    opened = mcengine.open_results(store)
    before, errors = opened.compute(), mcengine.status(store).errors
    wide = STUDY.replace(k=[0.35, *(np.arange(1, 41) / 200)])
    planned = estimate(wide, store, Placement(), ignore, RunOptions())
    assert planned.replicates == LONG + CHUNK + 100
    prepare(wide, store)
    assert length(store) == 2 * CHUNK
    assert_same_bits(opened, before)
    prepare(STUDY, store)
    assert_same_bits(xr.open_zarr(store).sel(k=[0.35]), before)
    assert mcengine.status(store).errors == errors


def test_a_change_of_length_survives_a_kill_at_every_step(short, tmp_path, monkeypatch):
    for step in itertools.count():
        store = shutil.copytree(short, tmp_path / f"{step}.zarr")
        ended = survives(step, functools.partial(prepare, STUDY, store, chunk=LONG), monkeypatch)
        assert_same_bits(xr.open_zarr(store), xr.open_zarr(short))
        prepare(STUDY, store, chunk=LONG)
        assert_same_store(store, short)
        if ended:
            break
    assert (step > 5, length(store)) == (True, LONG)


def test_shards_of_different_lengths_merge_to_one_run(short, long, tmp_path):
    shards = [
        run(STUDY, tmp_path / f"{index}.zarr", chunk, (index, 3))
        for index, chunk in enumerate([0, LONG, 2 * CHUNK], 1)
    ]
    mcengine.merge(shards, tmp_path / "all.zarr")
    assert_same_store(tmp_path / "all.zarr", short)
    mcengine.merge([shards[1], shards[2], long], shards[0])
    assert_same_store(shards[0], short)


def test_a_merge_names_the_replicate_on_which_two_lengths_disagree(short, long, tmp_path):
    store = shutil.copytree(short, tmp_path / "out.zarr")
    writer = Writer(store, Store.open(store).layout, {})
    (position,) = writer.layout.asked
    values = writer.read("moody", position, 2)
    row = int(np.flatnonzero(~np.isnan(values))[7])
    values[row] += 1
    writer.path.delete(writer.layout.chunk_key("moody", position, 2))
    writer.fill_chunk("moody", position, 2, values)
    with pytest.raises(mcengine.StoreError, match=f"moody of replicate {2 * CHUNK + row} "):
        mcengine.merge([store, long], tmp_path / "all.zarr")


def test_a_damaged_long_chunk_is_computed_again(short, long, tmp_path):
    store = shutil.copytree(long, tmp_path / "out.zarr")
    max((store / "chi2_revised").glob("c.*")).write_bytes(b"torn")
    assert mcengine.status(store).damaged == 1
    assert_same_store(run(STUDY, store), short)


def test_chunks_that_workers_encode_equal_those_of_the_driver(tmp_path):
    """With a null that has two copies, a test's own NaN, and a chunk that holds another k."""
    study = Study(
        **GRID,
        anomaly_size=[0, 4],
        anomaly_strength=[0.5, 1],
        tests=["chi2_revised", sometimes_nan],
        k=[0.1, 0.35],
        replicates=2 * CHUNK + 1600,
    )
    stores = tmp_path / "whole.zarr", tmp_path / "parts.zarr"
    real = Writer.fill_encoded
    with mock.patch.object(Writer, "fill_encoded", autospec=True, side_effect=real) as spy:
        run(study, stores[1], block_size=1500)
        assert not spy.called
        run(study, stores[0], block_size=CHUNK)
        # The first follows the probe, and the last is short.
        assert {call.args[3] for call in spy.call_args_list} == {0, 1, 2}
    assert_same_store(*stores)

    study = Study(**GRID, tests="chi2_revised", k=0.1, replicates=2 * CHUNK)
    other = tmp_path / "other.zarr"
    prepare(study.replace(k=[0.1, 0.35]), other)
    for k in (0.1, 0.35):
        run(study.replace(k=k), other, block_size=CHUNK)
    expected = xr.open_zarr(stores[1]).chi2_revised.isel(anomaly_size=0, anomaly_strength=0)
    np.testing.assert_array_equal(
        xr.open_zarr(other).chi2_revised.squeeze(), expected.squeeze()[: 2 * CHUNK]
    )


def chosen(study, path, shard=None):
    inner = compiled(study)
    stored = Store.open(path).layout if path.exists() else None
    design = inner.design.model_copy(update={"shard": shard})
    prepare(study, path, chunk=costs.chunk_length(inner.scenarios, design, stored))
    return Store.open(path).layout


CHEAP = Study(model="erdos_renyi", n=128, density=0.05, tests="chi2", replicates=3 * 10**6)


@pytest.mark.parametrize(
    "changes",
    [
        {"replicates": 50_000},
        {"n": 4096, "density": 0.2},
        {"standard_error": 0.005},
        {"tests": "chi2_revised", "k": (np.arange(1, 101) / 200).tolist()},
    ],
)
def test_small_costly_and_wide_studies_keep_short_chunks(changes, tmp_path):
    assert chosen(CHEAP.replace(**changes), tmp_path / "out.zarr").chunk == CHUNK


def test_many_cheap_replicates_get_long_chunks_of_bounded_size(tmp_path):
    layout = chosen(CHEAP, tmp_path / "out.zarr")
    assert 2 * layout.chunk == MOST_VALUES
    assert chosen(CHEAP, tmp_path / "shard.zarr", shard=(1, 100)).chunk == CHUNK


def test_resuming_leaves_the_length_as_it_is(tmp_path):
    prepare(CHEAP, tmp_path / "out.zarr")
    assert chosen(CHEAP, tmp_path / "out.zarr").chunk == CHUNK


def test_a_dry_run_counts_long_chunks_and_the_long_blocks_of_many_workers(tmp_path):
    study = CHEAP.replace(density=[0.05, 0.06, 0.07, 0.08])
    with mock.patch("mcengine.engine.estimate._time", return_value=1e-3):
        few = estimate(study, tmp_path / "out.zarr", Placement(workers=1), ignore, RunOptions())
        with mock.patch.object(Placement, "most_workers", return_value=1000):
            many = estimate(study, tmp_path / "out.zarr", Placement(), ignore, RunOptions())
    assert few.files == 4 * 3 * math.ceil(3e6 / 2**18)
    assert (few.tasks, many.tasks) == pytest.approx((12_000 / 4, 12_000 / 30), rel=0.05)
