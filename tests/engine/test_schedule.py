import dataclasses

import pytest

from mcengine import Study
from mcengine.engine.schedule import Schedule
from mcengine.results.writer import open_writer
from mcengine.study.definition import compiled

SECONDS = 0.01


@pytest.mark.parametrize("slots", [2, 3, 7])
def test_workers_finish_together(tmp_path, slots):
    grid = {"model": "erdos_renyi", "n": 32, "density": 0.2}
    study = compiled(Study(seed=1, replicates=10_100, tests=["chi2"], grid=grid))
    store = tmp_path / "out.zarr"
    with open_writer(store, study.plan, study.identity(), study.description()) as writer:
        schedule = Schedule(study, writer, None)
        for job, gap in list(schedule.blocks(100, slots)):
            function, *arguments = job.task(gap)
            block = dataclasses.replace(function(*arguments), seconds=SECONDS)
            schedule.receive([((job, gap), block)])
        ends = [0.0] * slots
        for _, gap in schedule.blocks(10_000, slots):
            ends[ends.index(min(ends))] += (gap.stop - gap.start) * SECONDS
    assert sum(ends) == pytest.approx((10_100 - schedule.progress().done) * SECONDS)
    assert max(ends) - min(ends) < 0.25
