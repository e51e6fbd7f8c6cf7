import pytest

import mcengine


@pytest.fixture
def run(client, tmp_path):
    """Run a study on the shared cluster, and load the whole store."""

    def run_and_load(study, name="out.zarr", **options):
        return mcengine.run(study, tmp_path / name, client=client, progress=False, **options).load()

    return run_and_load


@pytest.fixture
def store(tmp_path):
    """Where ``run`` writes by default."""
    return tmp_path / "out.zarr"
