"""Studies over time: what a step costs, and whether limits hold.

python -m benchmarks.over_time {steps,limits}
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

import mcengine
from benchmarks.cells import Replicates
from benchmarks.markdown import figure, print_table

MONITORING = mcengine.Study.load("monitoring")
#: Each test over time, and the static test that does the same work on one graph.
STATIC = {
    "egonet": "egonet",
    "chi2": "chi2",
    "largest_eigenvalue": "largest_eigenvalue",
    "priebe_scan": "egonet",
    "smoothed_eigenvalue": "largest_eigenvalue",
    "smoothed_group_scan": "group_scan",
}
STEPS, ROUNDS, ARL = 60, 7, 100
CHARTS = ["shewhart", "ewma", "cusum"]


def steps() -> None:
    """Median CPU times, drawing included, of paths and static replicates taken in turn."""

    def row(n: int, test: str) -> list[object]:
        cell = {"model": "chung_lu", "n": n, "density": 6.25 / (n - 1)}
        static = Replicates(mcengine.Study(tests=STATIC[test], **cell))
        paths = [
            Replicates(mcengine.Study(tests=test, steps=STEPS, persistence=persistence, **cell))
            for persistence in (0, 0.7)
        ]
        times = np.empty((ROUNDS + 1, 1 + len(paths)))
        for turn, kind in np.ndindex(times.shape):
            began, graphs = time.process_time(), 0
            while graphs < STEPS:
                graphs += STEPS * paths[kind - 1]() if kind else static()
            times[turn, kind] = (time.process_time() - began) / graphs
        ratios = np.median(times[1:, 1:] / times[1:, :1], axis=0)
        microseconds = figure(1e6 * np.median(times[1:, 0]))
        return [n, f"`{test}`", f"`{STATIC[test]}`", microseconds, *(f"{r:.2f}" for r in ratios)]

    header = [
        "n",
        "test",
        "static test",
        "µs a replicate",
        "a step, persistence 0",
        "a step, persistence 0.7",
    ]
    rows = (row(n, test) for n in (256, 1024) for test in STATIC)
    print_table("A step, as a share of a static replicate", header, rows)


def limits() -> None:
    """On Erdős–Rényi graphs, whose law is the same for every seed."""
    tests = ["edge_count", "priebe_scan", "smoothed_eigenvalue", "smoothed_group_scan"]
    study = MONITORING.replace(
        model="erdos_renyi", n=64, density=0.1, anomaly_size=0, replicates=200, tests=tests
    )
    with tempfile.TemporaryDirectory() as folder:
        first, second = (_run(study.replace(seed=s), Path(folder, f"{s}.zarr")) for s in (1, 2))
    held = second.mc.run_length(first.mc.control_limit(ARL, chart=CHARTS)).mc.to_frame()

    def rows() -> Iterator[list[object]]:
        for (persistence, test), part in held.groupby(["persistence", "test"]):
            found = [f"{x.value:.0f} ± {x.standard_error:.0f}" for x in part.itertuples()]
            yield [persistence, f"`{test}`", *found]

    title = f"Run lengths on seed 2, at the limits that give {ARL} on seed 1"
    print_table(title, ["persistence", "test", *CHARTS], rows())


def _run(study: mcengine.Study, path: Path) -> xr.Dataset:
    return mcengine.run(study, path, shard="1/1", progress=False).load()


if __name__ == "__main__":
    sections = {section.__name__: section for section in (steps, limits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", choices=sections)
    with threadpool_limits(1):
        sections[parser.parse_args().section]()
