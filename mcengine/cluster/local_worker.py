"""The program of one local worker, which lives exactly as long as the driver that started it.

The driver writes one line of JSON to its standard input, and then keeps the pipe open.
"""

import asyncio
import ctypes
import gc
import importlib
import json
import logging
import multiprocessing
import os
import signal
import sys
import threading
from typing import Any

_PR_SET_PDEATHSIG = 1


def _exit_at_end_of(pipe: int) -> None:
    os.read(pipe, 1)
    os._exit(0)


async def _serve(settings: dict[str, Any]) -> None:
    import dask
    from distributed import Security, Worker

    from mcengine.cluster.distributed_internals import QuietWorker
    from mcengine.cluster.scheduler import DASHBOARD_MONITORING, LIGHT_MONITORING

    dask.config.set({**LIGHT_MONITORING, "distributed.worker.http.routes": []})
    if settings["dashboard"]:
        dask.config.set(DASHBOARD_MONITORING)
    worker = (Worker if settings["dashboard"] else QuietWorker)(
        settings["scheduler"],
        name=settings["name"],
        nthreads=1,
        host="127.0.0.1",
        protocol="tls",
        security=Security(**settings["security"]),
        dashboard_address="127.0.0.1:0",
        # There is nothing to spill, so a worker paused for its memory would never resume.
        memory_limit=0,
        death_timeout=60,
    )
    await worker
    await worker.finished()
    os._exit(0)  # An orderly exit would wait for a task that nobody wants any more.


def _load_ahead() -> None:
    """While the scheduler starts. Modules are never garbage, so the collector is spared them."""
    gc.disable()
    for module in "mcengine.cluster.scheduler", "mcengine.engine.tasks":
        importlib.import_module(module)
    from mcengine._quick_compiler import load_rules

    load_rules()
    gc.freeze()
    gc.enable()


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # Unlike the thread below, the kernel does not have to wait for the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)

    if multiprocessing.get_start_method() == "forkserver":
        # Or numba makes a named lock, which Python reports as leaked when the worker is ended.
        multiprocessing.set_start_method("spawn", force=True)

    _load_ahead()
    for name in ("distributed", "tornado"):
        for handler in logging.getLogger(name).handlers:
            handler.setLevel(logging.CRITICAL)

    line = sys.stdin.readline()
    if line.endswith("\n"):
        threading.Thread(target=_exit_at_end_of, args=(os.dup(0),), daemon=True).start()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # A stray input() fails instead of hanging.
        asyncio.run(_serve(json.loads(line)))


if __name__ == "__main__":
    main()
