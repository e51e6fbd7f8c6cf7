"""What the engine adds to the replicate loop, and how soon it starts. By the wall clock."""

import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.cells import Cell, Replicates
from benchmarks.markdown import figure, print_table

_ROUNDS, _RUN_SECONDS, _LOOP_SECONDS = 5, 15, 3
_FIRST_BLOCK = """
import sys
from mcengine.engine.clusters import Placement
from mcengine.engine.runner import run_study

def listen(event):
    if getattr(event, "done", 0):
        print("committed", flush=True)
        sys.exit()

run_study("quickstart", sys.argv[1], Placement(workers=2), listen)
"""


def scaling() -> None:
    def rows() -> Iterator[list[object]]:
        for cell in Cell("erdos_renyi", 1024, 0.01, 2), Cell("rmat", 256, 0.1, 256):
            rounds = zip(*(_round(cell) for _ in range(_ROUNDS)), strict=True)
            alone, engine, pair, busy = map(sorted, rounds)
            name = f"{cell.model}, n = {cell.n}, {cell.work}"
            ratios = (
                f"{statistics.median(r):.2f}x ({r[0]:.2f}–{r[-1]:.2f})" for r in (engine, pair)
            )
            yield [
                name,
                figure(statistics.median(alone)),
                *ratios,
                f"{statistics.median(busy):.2f}",
            ]

    header = (
        *("cell", "bare loop, replicates/s", "engine on 2 workers", "2 bare loops at once"),
        "cores computing",
    )
    print_table("The whole engine against the bare loop on one core", header, rows())


def _round(cell: Cell) -> tuple[float, float, float, float]:
    """The bare loop's rate; as ratios to it, the engine's and two bare loops'; the cores in use."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pair = sum(pool.map(_loop_rate, [cell, cell]))
    before = _loop_rate(cell)
    engine, busy = _engine_rate(cell, int(2 * before * _RUN_SECONDS))
    alone = (before + _loop_rate(cell)) / 2
    return alone, engine / alone, pair / alone, busy


def _loop_rate(cell: Cell) -> float:
    replicate, done = Replicates(cell.study()), 0
    replicate()
    with threadpool_limits(1):
        began = time.perf_counter()
        while (spent := time.perf_counter() - began) < _LOOP_SECONDS:
            replicate()
            done += 1
    return done / spent


def _engine_rate(cell: Cell, replicates: int) -> tuple[float, float]:
    """Replicates and computing seconds a second, from the first commit to the last."""
    # Here, so that the processes that run bare loops do not load Dask.
    from mcengine.engine.clusters import Placement
    from mcengine.engine.events import Advance, Notice
    from mcengine.engine.runner import run_study

    commits = []

    def listen(event: Advance | Notice) -> None:
        if isinstance(event, Advance) and event.done:
            commits.append((time.perf_counter(), event.done, _computing_seconds()))

    with tempfile.TemporaryDirectory() as folder:
        run_study(cell.study(replicates), Path(folder, "out.zarr"), Placement(workers=2), listen)
    seconds, done, computing = (b - a for a, b in zip(commits[0], commits[-1], strict=True))
    return done / seconds, computing / seconds


def _computing_seconds() -> float:
    """The workers' CPU time, but for their main threads, which run Dask."""
    return sum(
        thread.user_time + thread.system_time
        for worker in psutil.Process().children()
        for thread in worker.threads()
        if thread.id != worker.pid
    )


def start() -> None:
    command = [sys.executable, "-c", "from mcengine.cli import main; main()", "--help"]
    helps = [_seconds_until(command, "Usage") for _ in range(5)]
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _FIRST_BLOCK]
        starts = [_seconds_until([*command, f"{folder}/{i}.zarr"], "committed") for i in range(4)]
    rows = [
        ["`mcengine --help`", figure(statistics.median(helps))],
        ["quickstart's first committed block, warm", figure(statistics.median(starts[1:]))],
    ]
    print_table("Start-up", ["from launch to", "seconds"], rows)


def _seconds_until(command: list[str], word: str) -> float:
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = any(word in line for line in process.stdout)
        seconds = time.perf_counter() - began
        process.communicate()
    if not printed:
        raise RuntimeError(f"{command} ended without printing {word!r}")
    return seconds
