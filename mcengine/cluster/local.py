"""A Dask cluster on this machine's loopback interface.

The workers are plain child processes. Unlike those of ``distributed.LocalCluster`` they do not
import the user's script again, so it needs no ``__main__`` guard, and they load while the
scheduler does.
"""

from __future__ import annotations

import itertools
import json
import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import TYPE_CHECKING

from mcengine._events import Listener, Notice
from mcengine.cluster.placement import Placement
from mcengine.cluster.pool import KEPT_MEMORY, WorkerPool
from mcengine.errors import ClusterError

if TYPE_CHECKING:
    from mcengine.cluster.scheduler import EmbeddedScheduler

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_FALSE_STARTS_A_WORKER = 5


class LocalPool(WorkerPool):
    """A fixed number of single-threaded worker processes, each replaced when it dies."""

    _embedded: EmbeddedScheduler

    def __init__(self, size: int, listener: Listener, *, dashboard: bool) -> None:
        self._dashboard = dashboard
        self.threads = self.capacity = size
        self._listener = listener
        self._processes: dict[str, subprocess.Popen[bytes]] = {}
        self._names = (f"local-{number}" for number in itertools.count())
        self._false_starts = 0

    def start(self) -> None:
        for _ in range(self.threads):
            self._spawn()

    def connect(self, embedded: EmbeddedScheduler) -> None:
        self._embedded, self.client = embedded, embedded.client
        for name in self._processes:
            self._send_settings(name)

    def adapt(self, demand: int, finished: int) -> None:
        for name, process in list(self._processes.items()):
            if process.poll() is None:
                continue
            _reap(self._processes.pop(name))
            self._false_starts = 0 if name in self._embedded.arrivals else self._false_starts + 1
            if self._false_starts >= _FALSE_STARTS_A_WORKER * self.threads:
                raise ClusterError(
                    "local workers keep dying as they start "
                    f"(the last {_how_it_ended(process)}). See their messages above, "
                    "and check that the machine has memory to spare."
                )
            self._listener(Notice(f"A worker {_how_it_ended(process)}; starting another."))
            self._send_settings(self._spawn())

    def close(self) -> None:
        # Workers hold nothing worth saving, and a graceful stop would wait for their blocks.
        for process in self._processes.values():
            process.kill()
        for process in self._processes.values():
            _reap(process)

    def _spawn(self) -> str:
        name = next(self._names)
        search_path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        try:
            with _interrupts_blocked():
                self._processes[name] = subprocess.Popen(
                    [sys.executable, "-P", "-m", "mcengine.cluster.local_worker"],
                    stdin=subprocess.PIPE,
                    env={**KEPT_MEMORY, **os.environ, **ONE_THREAD, "PYTHONPATH": search_path},
                )
        except OSError as error:
            raise ClusterError(f"cannot start a worker: {error}. Try fewer workers.") from error
        return name

    def _send_settings(self, name: str) -> None:
        settings = {
            "name": name,
            "dashboard": self._dashboard,
            "scheduler": self._embedded.scheduler.address,
            "security": {
                "require_encryption": True,
                "tls_ca_file": self._embedded.certificate,
                "tls_worker_cert": self._embedded.certificate,
                "tls_worker_key": self._embedded.key,
            },
        }
        pipe = self._processes[name].stdin
        assert pipe is not None
        with suppress(BrokenPipeError):  # Already dead: adapt() will replace it.
            pipe.write(json.dumps(settings).encode() + b"\n")
            pipe.flush()


def _reap(process: subprocess.Popen[bytes]) -> None:
    process.wait()
    if process.stdin is not None:
        with suppress(BrokenPipeError):
            process.stdin.close()


def _how_it_ended(process: subprocess.Popen[bytes]) -> str:
    code = process.returncode
    return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A child inherits the mask, so Ctrl-C cannot make it print a traceback while Python starts."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def open_local(placement: Placement, listener: Listener) -> Iterator[WorkerPool]:
    size, dashboard = placement.local_cores(), placement.dashboard
    with closing(LocalPool(size, listener, dashboard=dashboard)) as pool:
        pool.start()
        from mcengine.cluster.scheduler import open_scheduler  # Slow: let the workers begin first.

        # The workers go before the scheduler does, which would otherwise wait for them.
        with (
            open_scheduler(listener, dashboard=dashboard, host="127.0.0.1") as embedded,
            closing(pool),
        ):
            pool.connect(embedded)
            yield pool
