"""How many simulated workers one driver keeps busy.

    python -m benchmarks.many_workers [WORKERS ...] [--only COLUMN] [--random]

The driver, its scheduler and the store are real. A simulated worker is a thread of one worker
process. It sleeps for as long as its block would take, and returns values drawn from real
replicates of the cell. Encoding a whole chunk is a worker's job too, so it is done once and reused.
"""

import argparse
import asyncio
import contextlib
import dataclasses
import functools
import logging
import math
import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from random import uniform
from typing import NamedTuple
from unittest import mock

import dask
import numpy as np
from distributed import Client, Security, Worker
from threadpoolctl import threadpool_limits

from benchmarks import cells
from benchmarks.markdown import print_table
from mcengine import Study
from mcengine._events import Advance, Notice
from mcengine.cluster.placement import Placement
from mcengine.cluster.scheduler import LIGHT_MONITORING, open_scheduler
from mcengine.engine import runner
from mcengine.engine.sealing import ChunkPlan, Sealed, seal
from mcengine.engine.work import PROBE
from mcengine.simulation.blocks import Block, Replicates
from mcengine.study.design import DISTINCT

_SETTLING_SECONDS, _MEASURED_SECONDS = 15, 55
_SAMPLING_SECONDS, _MOST_REPLICATES = 4, 2 * 10**7
_CELLS = 100


class Case(NamedTuple):
    """Chi-square on Erdos-Renyi graphs, and the time that a replicate is taken to cost."""

    n: int
    density: float
    seconds: float

    def study(self, cell_count: int = 1, replicates: int = 1) -> Study:
        densities = np.linspace(self.density, 1.5 * self.density, cell_count).round(7).tolist()
        return Study(
            model="erdos_renyi", n=self.n, density=densities, tests="chi2", replicates=replicates
        )


#: From the cheapest cell to a costly one.
CASES = (Case(128, 0.05, 0.000055), Case(1024, 0.01, 0.001), Case(2048, 0.05, 0.01))


class _MeasuredError(Exception):
    """Ends the run."""


class Simulated(NamedTuple):
    """Stands in for the engine's two tasks."""

    seconds: float
    #: A file of rows to draw from, or None for random numbers, which do not compress.
    sample: Path | None

    def run_block(self, what: Replicates, start: int, stop: int, _: object) -> Block:
        self._sleep(stop - start)
        with _one_at_a_time:
            return self._block(what, start, stop)

    def run_chunk(
        self, plan: ChunkPlan, what: Replicates, start: int, stop: int, _: object
    ) -> Block:
        self._sleep(stop - start)
        kind = stop - start, plan.head.tobytes()
        with _one_at_a_time:
            if kind not in _sealed:
                _sealed[kind] = seal(self._block(what, start, stop), plan)
        return dataclasses.replace(_sealed[kind], start=start)

    def _sleep(self, replicates: int) -> None:
        """Workers differ in speed. In step, they would all want the interpreter at once."""
        time.sleep(self.seconds * replicates * uniform(0.7, 1.3))

    def _block(self, what: Replicates, start: int, stop: int) -> Block:
        rng = np.random.default_rng(start)
        if self.sample is None:
            values = rng.random((stop - start, what.width))
            values[:, [column.variable == DISTINCT for column in what.columns]] = 2
        else:
            rows = _rows(self.sample)
            values = rows.take(rng.integers(len(rows), size=stop - start), axis=0)
        timings = {what.columns[0]: self.seconds}
        return Block(start, values, {}, self.seconds, test_seconds=timings)


_sealed: dict[tuple[int, bytes], Sealed] = {}
_one_at_a_time = threading.Lock()
_rows = functools.cache(np.load)


def _real_rows(case: Case) -> np.ndarray:
    replicate = cells.Replicates(case.study())
    with threadpool_limits(1):
        values, began = replicate.compute().values, time.perf_counter()
        while time.perf_counter() < began + _SAMPLING_SECONDS:
            values += replicate.compute().values
    return np.reshape(values, (-1, len(replicate.columns)))


def busy_workers(workers: int, case: Case, *, random: bool = False) -> float:
    """The workers' seconds that are stored in one second, once the run has settled."""
    marks: list[tuple[float, int]] = []

    def listen(event: Advance | Notice) -> None:
        if isinstance(event, Advance) and event.done > PROBE * count:
            marks.append((time.perf_counter(), event.done))
            if marks[-1][0] - marks[0][0] > _SETTLING_SECONDS + _MEASURED_SECONDS:
                raise _MeasuredError

    graphs = 160 * workers / case.seconds
    count = max(_CELLS, math.ceil(graphs / _MOST_REPLICATES))
    study = case.study(count, int(graphs / count))
    with (
        tempfile.TemporaryDirectory() as folder,
        _threads(workers) as client,
        contextlib.suppress(_MeasuredError),
    ):
        simulated = Simulated(case.seconds, None if random else Path(folder, "rows.npy"))
        if simulated.sample is not None:
            np.save(simulated.sample, _real_rows(case))
        with mock.patch.multiple(
            runner, run_block=simulated.run_block, run_chunk=simulated.run_chunk
        ):
            runner.run_study(study, Path(folder, "out.zarr"), Placement(client=client), listen)
    settled = [mark for mark in marks if mark[0] > marks[0][0] + _SETTLING_SECONDS]
    # Blocks come in waves, so a driver that keeps up can seem to store a little more than is made.
    return min(workers, float(case.seconds * np.polyfit(*np.transpose(settled), deg=1)[0]))


@contextlib.contextmanager
def _threads(count: int) -> Iterator[Client]:
    """The scheduler that a run on a batch queue has, with its encryption."""
    with open_scheduler(print, dashboard=False, host="127.0.0.1") as embedded:
        arguments = embedded.scheduler.address, embedded.certificate, embedded.key, count
        process = multiprocessing.get_context("spawn").Process(target=_work, args=arguments)
        process.start()
        try:
            embedded.client.wait_for_workers(1, timeout=120)
            yield embedded.client
        finally:
            process.kill()
            process.join()


def _work(address: str, certificate: str, key: str, threads: int) -> None:
    async def serve() -> None:
        worker = Worker(
            address,
            nthreads=threads,
            memory_limit=0,  # Or each thread would be thought to have a share of it.
            host="127.0.0.1",
            protocol="tls",
            dashboard_address="127.0.0.1:0",
            security=Security(
                require_encryption=True,
                tls_ca_file=certificate,
                tls_worker_cert=certificate,
                tls_worker_key=key,
            ),
        )
        for _ in range(threads):  # Each starts a thread, which is slow once the others are at work.
            worker.executor.submit(int)
        await worker
        await worker.finished()

    # Or a thousand threads that want the interpreter lock each wake 200 times a second.
    sys.setswitchinterval(1.0)
    logging.disable(logging.ERROR)
    dask.config.set(LIGHT_MONITORING)
    asyncio.run(serve())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workers", type=int, nargs="*", default=[2000], help="workers offered")
    parser.add_argument("--only", type=int, choices=[1, 2, 3], help="measure just this column")
    parser.add_argument("--random", action="store_true", help="values that do not compress")
    given = parser.parse_args()
    cases = CASES if given.only is None else [CASES[given.only - 1]]
    measure = functools.partial(busy_workers, random=given.random)
    rows = (
        [f"{workers:,}", *(f"{measure(workers, case):,.0f}" for case in cases)]
        for workers in given.workers
    )
    header = "workers", *(f"busy at {1e3 * case.seconds:g} ms a replicate" for case in cases)
    print_table("Simulated workers on one driver", header, rows)


if __name__ == "__main__":
    # By its own name, so that the worker imports the simulation and keeps its state.
    from benchmarks import many_workers

    many_workers.main()
