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

from threadpoolctl import threadpool_limits

from benchmarks.cells import Cell, Replicates
from benchmarks.markdown import figure, print_table

_ROUNDS, _RUN_SECONDS, _LOOP_SECONDS = 3, 20, 2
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
            alone, *ratios = map(statistics.median, rounds)
            name = f"{cell.model}, n = {cell.n}, {cell.work}"
            yield [name, figure(alone), *(f"{ratio:.2f}x" for ratio in ratios)]

    header = "cell", "bare loop, replicates/s", "engine on 2 workers", "2 bare loops at once"
    print_table("The whole engine against the bare loop on one core", header, rows())


def _round(cell: Cell) -> tuple[float, float, float]:
    """The bare loop's rate, and as ratios to it, the engine's and that of two bare loops."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        pair = sum(pool.map(_loop_rate, [cell, cell]))
    before = _loop_rate(cell)
    engine = _engine_rate(cell, int(2 * before * _RUN_SECONDS))
    alone = (before + _loop_rate(cell)) / 2
    return alone, engine / alone, pair / alone


def _loop_rate(cell: Cell) -> float:
    replicate, done = Replicates(cell.study()), 0
    replicate()
    with threadpool_limits(1):
        began = time.perf_counter()
        while (spent := time.perf_counter() - began) < _LOOP_SECONDS:
            replicate()
            done += 1
    return done / spent


def _engine_rate(cell: Cell, replicates: int) -> float:
    """From the first commit, which ends the start-up, to the last."""
    # Here, so that the processes that run bare loops do not load Dask.
    from mcengine.engine.clusters import Placement
    from mcengine.engine.events import Advance, Notice
    from mcengine.engine.runner import run_study

    commits = []

    def listen(event: Advance | Notice) -> None:
        if isinstance(event, Advance) and event.done:
            commits.append((time.perf_counter(), event.done))

    with tempfile.TemporaryDirectory() as folder:
        run_study(cell.study(replicates), Path(folder, "out.zarr"), Placement(workers=2), listen)
    (began, early), (ended, done) = commits[0], commits[-1]
    return (done - early) / (ended - began)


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
