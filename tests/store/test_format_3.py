"""A store in the third format, which every release must open and extend. Never regenerate it."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import mcengine

PACKED = Path(__file__).parents[1] / "fixtures" / "format-3.zip"


def test_it_opens_whole():
    ds = mcengine.open_results(PACKED)
    assert (ds.format_version, ds.egonet.chunks[-1]) == (3, (8192, 108))
    assert mcengine.status(PACKED).done == 8300
    assert ds.egonet.sum().values == pytest.approx(7816.945066)


def test_it_grows_and_merges_to_equal_a_fresh_run(tmp_path):
    study = mcengine.Study.load(PACKED.with_suffix(".toml")).replace(replicates=8400)
    shutil.unpack_archive(PACKED, tmp_path / "old.zarr")
    grown, fresh = (
        mcengine.run(study, tmp_path / name, shard="1/1", progress=False)
        for name in ("old.zarr", "fresh.zarr")
    )
    xr.testing.assert_allclose(grown, fresh)
    assert mcengine.merge([PACKED, tmp_path / "fresh.zarr"], tmp_path / "all.zarr").done == 8400
