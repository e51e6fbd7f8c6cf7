"""What the engine adds to the replicate loop, and how soon it starts. By the wall clock."""

import functools
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from benchmarks.cells import Cell, Replicates
from benchmarks.markdown import figure, print_table
from mcengine._events import Advance, Notice
from mcengine.cluster.placement import Placement
from mcengine.engine.runner import run_study

_ROUNDS, _RUN_SECONDS, _LOOP_SECONDS = 5, 30, 0.25
#: The first is among the cheapest of the paper's cells.
_CELLS = (
    Cell("erdos_renyi", 128, 0.05, 2),
    Cell("erdos_renyi", 1024, 0.01, 2),
    Cell("rmat", 256, 0.1, 256),
)
_FIRST_BLOCK = """
import sys
from mcengine.cluster.placement import Placement
from mcengine.engine.runner import run_study

def listen(event):
    if getattr(event, "done", 0):
        print("committed", flush=True)
        sys.exit()

run_study("quickstart", sys.argv[1], Placement(workers=2), listen)
"""


def scaling() -> None:
    def rows() -> Iterator[list[object]]:
        for cell in _CELLS:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as beside:
                rounds = [_round(cell, beside) for _ in range(_ROUNDS)]
            alone, ratios, busy, paired = zip(*rounds, strict=True)
            yield [
                f"{cell.model}, n = {cell.n}, {cell.work}",
                figure(statistics.median(alone)),
                f"{statistics.median(ratios):.2f}x",
                f"{min(ratios):.2f}–{max(ratios):.2f}",
                f"{statistics.median(busy):.2f}",
                f"{statistics.median(paired):.2f}x",
            ]

    header = "cell", "bare loop, replicates/s", "engine on 2 workers", "range", "cores computing"
    header += ("two bare loops",)
    print_table("The whole engine against the bare loop on one core", header, rows())


def _round(cell: Cell, beside: ProcessPoolExecutor) -> tuple[float, float, float, float]:
    """The bare loop's rate, the engine's as a ratio to it, the cores that were computing, and the
    ratio of two bare loops at once, which is all that the machine has to give.

    A shared host's speed changes by the second, so the two take turns: at each commit the workers
    are suspended while the bare loop runs. The first commit ends the start-up.
    """
    rates, pairs, commits, workers, paused = [], [], [], [], 0.0
    beside.submit(_loop_rate, cell, 0).result()

    def listen(event: Advance | Notice) -> None:
        nonlocal paused
        if isinstance(event, Advance) and event.done:
            if not workers:
                workers.extend(filter(_is_worker, psutil.Process().children()))
            with ExitStack() as stack:
                for worker in workers:
                    worker.suspend()
                    stack.callback(worker.resume)
                began = time.perf_counter()
                commits.append((began - paused, event.done, _computing_seconds(workers)))
                rates.append(_loop_rate(cell, turn=len(rates)))
                other = beside.submit(_loop_rate, cell, len(rates) + 1)
                pairs.append(_loop_rate(cell, turn=len(rates)) + other.result())
                paused += time.perf_counter() - began

    study = cell.study(int(2 * _RUN_SECONDS * _loop_rate(cell, turn=0)))
    with tempfile.TemporaryDirectory() as folder:
        run_study(study, Path(folder, "out.zarr"), Placement(workers=2), listen)
    seconds, done, computing = (b - a for a, b in zip(commits[0], commits[-1], strict=True))
    alone = statistics.mean(rates)
    return alone, done / seconds / alone, computing / seconds, statistics.mean(pairs) / alone


@functools.cache
def _replicates(cell: Cell) -> Replicates:
    return Replicates(cell.study())


def _loop_rate(cell: Cell, turn: int) -> float:
    """On each core in turn, where that can be chosen, since cores differ in speed too."""
    replicate = _replicates(cell)
    with threadpool_limits(1), ExitStack() as stack:
        if hasattr(os, "sched_setaffinity"):
            cores = sorted(os.sched_getaffinity(0))
            os.sched_setaffinity(0, [cores[turn % len(cores)]])
            stack.callback(os.sched_setaffinity, 0, cores)
        replicate()
        began, done = time.thread_time(), 0
        while (spent := time.thread_time() - began) < _LOOP_SECONDS:
            done += replicate()
    return done / spent


def _is_worker(process: psutil.Process) -> bool:
    return "mcengine.cluster.local_worker" in process.cmdline()


def _computing_seconds(workers: list[psutil.Process]) -> float:
    """Their CPU time, but for their main threads, which run Dask."""
    return sum(
        thread.user_time + thread.system_time
        for worker in workers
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
