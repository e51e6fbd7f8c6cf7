import dataclasses

import pytest

import mcengine
from mcengine import Study
from mcengine.engine.backlog import Backlog
from mcengine.simulation.blocks import compute_block
from mcengine.store.writer import open_writer
from mcengine.study.definition import compiled

SECONDS = 0.01


@pytest.mark.parametrize("slots", [2, 3, 7])
def test_workers_finish_together(tmp_path, slots):
    grid = {"model": "erdos_renyi", "n": 32, "density": 0.2}
    study = compiled(Study(seed=1, replicates=10_100, tests=["chi2"], grid=grid))
    store = tmp_path / "out.zarr"
    with open_writer(store, study.design, study.identity(), study.description()) as writer:
        backlog = Backlog(study, writer, None)
        for work, gap in list(backlog.blocks(100, slots)):
            block = compute_block(work.subject(gap), gap.start, gap.stop)
            block = dataclasses.replace(block, seconds=SECONDS)
            backlog.receive([((work, gap), block)])
        ends = [0.0] * slots
        for _, gap in backlog.blocks(10_000, slots):
            ends[ends.index(min(ends))] += (gap.stop - gap.start) * SECONDS
    assert sum(ends) == pytest.approx((10_100 - backlog.progress().done) * SECONDS)
    assert max(ends) - min(ends) < 0.25


def test_cells_fill_evenly_whatever_they_cost(tmp_path):
    grid = {"model": "erdos_renyi", "n": [16, 32, 64], "density": 0.2, "anomaly_size": [0, 4]}
    study = compiled(Study(replicates=400, tests="egonet", grid=grid))
    store = tmp_path / "out.zarr"
    with open_writer(store, study.design, study.identity(), study.description()) as writer:
        backlog = Backlog(study, writer, None)
        while backlog.progress().done < 6 * 400 / 2:
            for work, gap in list(backlog.blocks(2, 2)):
                block = compute_block(work.subject(gap), gap.start, gap.stop)
                block = dataclasses.replace(block, seconds=work.scenario.n**2 * 1e-4)
                backlog.receive([((work, gap), block)])
    counts = mcengine.open_results(store).egonet.count("replicate")
    assert 150 <= counts.min() <= counts.max() <= 250


@pytest.mark.parametrize(
    ("slots", "replicates", "seconds"),
    [(2, 10**6, 4), (200, 10**6, 6), (5000, 10**6, 30), (5000, 3020, 3)],
)
def test_blocks_grow_so_that_the_driver_keeps_up(tmp_path, slots, replicates, seconds):
    study = compiled(
        Study(model="erdos_renyi", n=16, density=0.2, tests="egonet", replicates=replicates)
    )
    store = tmp_path / "out.zarr"
    with open_writer(store, study.design, study.identity(), study.description()) as writer:
        backlog = Backlog(study, writer, None)
        for work, gap in list(backlog.blocks(100, slots)):
            block = compute_block(work.subject(gap), gap.start, gap.stop)
            backlog.receive([((work, gap), dataclasses.replace(block, seconds=0.1))])
        ((_, gap),) = backlog.blocks(1, slots)
    assert 0.1 * (gap.stop - gap.start) == pytest.approx(seconds, abs=0.11)
