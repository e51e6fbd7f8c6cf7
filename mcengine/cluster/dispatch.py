"""Keep a bounded number of tasks in flight on a Dask cluster, and hand back what they return."""

from __future__ import annotations

import asyncio
import itertools
import operator
import pickle
import pkgutil
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import cloudpickle

from mcengine._events import Listener, Notice
from mcengine._version import __version__
from mcengine.cluster.intake import Intake
from mcengine.cluster.placement import Placement
from mcengine.cluster.pool import SchedulerLostError, WorkerPool
from mcengine.cluster.signals import StopRequest, deferred_signals
from mcengine.errors import ClusterError, InputError

if TYPE_CHECKING:
    from distributed import Future

_WAIT_SECONDS = 0.5
_FETCH_SECONDS = 0.05
_QUICK_SECONDS = 0.5
_QUICK_TASKS = 256
#: A result that takes this long to fetch may be on a worker that cannot be reached.
_STALLED_SECONDS = 15.0
_CANCELLATIONS_ALLOWED = 3


class WorkerCrashError(RuntimeError):
    """A task's worker died again and again, also with no other task in flight."""


@dataclass
class _Task:
    tag: Any
    call: bytes
    number: int
    alone: bool = False
    cancellations: int = 0


class Dispatcher:
    """Tasks go in with a tag, and come back with it as a result or an exception."""

    def __init__(self, pool: WorkerPool, stop: StopRequest, listener: Listener) -> None:
        self._pool = pool
        self._listener = listener
        self._stop = stop
        self._run = f"mcengine-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._finished = 0
        self._unsent: list[_Task] = []
        self._finish_times: deque[float] = deque(maxlen=_QUICK_TASKS)
        self._in_flight: dict[str, tuple[_Task, Future[Any]]] = {}
        self._suspects: deque[_Task] = deque()
        self._replies: queue.SimpleQueue[tuple[str, object]] = queue.SimpleQueue()
        self._notices: deque[tuple[float, str]] = deque()
        self._attach()

    @property
    def slots(self) -> int:
        """Worker threads now present, and at least 1."""
        return max(1, self._pool.threads)

    @property
    def pending(self) -> int:
        """Tasks submitted and not yet collected."""
        return len(self._unsent) + len(self._in_flight) + len(self._suspects)

    @property
    def room(self) -> int:
        """How many more tasks to submit now."""
        if self._suspects or any(task.alone for task, _ in self._in_flight.values()):
            return 0
        # Very short tasks are limited by messages, so more of them travel together.
        recently = time.monotonic() - _QUICK_SECONDS
        quick = sum(finished > recently for finished in self._finish_times)
        return max(0, 2 * max(1, self._pool.capacity) + 4 + quick - self.pending)

    def submit(self, tag: Any, function: Callable[..., Any], *args: Any) -> None:
        """Run ``function(*args)`` with one thread, after the tasks submitted before it."""
        try:
            # As bytes, the arguments are neither searched by Dask nor opened by the scheduler.
            call = cloudpickle.dumps((function, args, self._run))
        except Exception as error:
            raise InputError(
                f"a function of the study cannot be sent to the workers ({error}). Define it in a "
                "module, or keep open files, locks and connections out of what it refers to."
            ) from error
        self._unsent.append(_Task(tag, call, next(self._numbers)))

    def collect(self) -> list[tuple[Any, Any]]:
        """Wait briefly for a task to end; return (tag, result or exception) for all that have."""
        self._stop.honour()
        while self._notices:
            self._listener(Notice(self._notices.popleft()[1]))
        try:
            return self._collect()
        except SchedulerLostError:
            self._pool.reconnect(self._stop)
        self._unsent += [task for task, _ in self._in_flight.values()]
        self._in_flight.clear()
        self._intake.close()
        self._attach()
        return []

    def close(self) -> None:
        """Withdraw the tasks in flight, so that a user's cluster does not go on with them."""
        self._intake.close()
        while self._in_flight:
            self._in_flight.popitem()[1][1].release()
        if self._pool.client.status == "running":
            self._pool.client.unsubscribe_topic(self._run)

    def _attach(self) -> None:
        """Take results from the pool's client, and what tasks say by ``worker_task.notifier``."""
        from mcengine.cluster.distributed_internals import event_loop

        self._intake = Intake(event_loop(self._pool.client))
        self._pool.client.subscribe_topic(self._run, self._notices.append)

    def _collect(self) -> list[tuple[Any, Any]]:
        if self._suspects and not self._in_flight and not self._unsent:
            self._unsent.append(self._suspects.popleft())
        if self._unsent:
            self._send()
        self._pool.adapt(self.pending, self._finished)
        finished: list[tuple[Any, Any]] = []
        collected: list[str] = []
        wait = _WAIT_SECONDS if self._in_flight else 0
        with suppress(queue.Empty):
            while True:
                key, reply = self._replies.get(timeout=wait)
                wait = 0
                if key not in self._in_flight:  # From before the scheduler was lost.
                    continue
                try:
                    finished += self._settle(self._in_flight[key][0], reply)
                except ClusterError:
                    if not finished:
                        raise
                    self._replies.put((key, reply))  # First let the good results be committed.
                    break
                self._in_flight.pop(key)[1].release()
                self._finish_times.append(time.monotonic())
                collected.append(key)
        if collected:
            self._intake.free(collected)
        self._finished += len(finished)
        return finished

    def _send(self) -> None:
        """Send the new tasks as one graph, which costs the scheduler much less than one each."""
        from dask.delayed import delayed
        from dask.highlevelgraph import HighLevelGraph, MaterializedLayer
        from dask.task_spec import Task

        from mcengine._dask_internals import forget_task_names

        if self._pool.client.status != "running":
            raise SchedulerLostError
        forget_task_names()
        # Looked up by name inside the task, so that the scheduler needs no mcengine, and a worker
        # that has none fails the task rather than itself.
        entry = Task(None, pkgutil.resolve_name, "mcengine.engine.remote:run_task")
        call = delayed(operator.call, name="mcengine")
        tasks = {f"{self._run}{next(self._numbers):x}": task for task in self._unsent}
        layer: dict[Any, Any] = {}
        for key, task in tasks.items():
            layer.update(call(entry, __version__, task.call, dask_key_name=key).dask)
        priorities = {key: -task.number for key, task in tasks.items()}
        ranked = MaterializedLayer(layer, annotations={"priority": priorities.get})
        graph = HighLevelGraph({"mcengine": ranked}, {"mcengine": set()})
        try:
            futures = self._pool.client.get(graph, list(tasks), sync=False)
        except Exception as error:
            if self._pool.client.status == "running":
                raise
            raise SchedulerLostError from error
        self._unsent = []
        for (key, task), future in zip(tasks.items(), futures, strict=True):
            self._in_flight[key] = task, future
            asyncio.run_coroutine_threadsafe(
                self._fetch(key, future, self._intake), self._intake.loop
            )

    async def _fetch(self, key: str, future: Future[Any], intake: Intake) -> None:
        """Runs on the client's event loop, so a result being recomputed holds up no other."""
        try:
            await future.exception()
            # Results asked for at the same tick share their messages, their commit and the
            # graph that replaces them.
            await asyncio.sleep(-time.monotonic() % _FETCH_SECONDS)
            await intake.admit(key)
            reply = await self._result(key, future)
        except (Exception, asyncio.CancelledError) as error:
            reply = error
        self._replies.put((key, reply))

    async def _result(self, key: str, future: Future[Any]) -> object:
        """Dask would try for ever to fetch a result from a worker that it cannot connect to."""
        from mcengine.cluster.distributed_internals import one_way_workers

        fetching = asyncio.ensure_future(future)
        while not (await asyncio.wait([fetching], timeout=_STALLED_SECONDS))[0]:
            with suppress(Exception):  # A scheduler need not let its clients run code.
                if workers := await one_way_workers(future.client, key, _STALLED_SECONDS):
                    fetching.cancel()
                    return (
                        f"the worker at {workers[0]} reaches the scheduler, but the scheduler "
                        f"cannot connect to it to fetch results. {self._pool.interface_advice}, "
                        "and check that no firewall is in the way."
                    )
        return fetching.result()

    def _settle(self, task: _Task, reply: object) -> list[tuple[Any, Any]]:
        from distributed import KilledWorker

        if isinstance(reply, bytes):
            return [(task.tag, pickle.loads(reply))]
        if isinstance(reply, str):
            raise ClusterError(reply)
        if isinstance(reply, KilledWorker):
            if task.alone:
                why = "the worker died each time it ran this block: out of memory, or a crash"
                return [(task.tag, WorkerCrashError(why))]
            # Dask blames every task that a dying worker held. Running each alone finds the culprit.
            task.alone = True
            self._suspects.append(task)
            return []
        if self._pool.client.status != "running" or isinstance(reply, OSError):
            raise SchedulerLostError
        if isinstance(reply, CancelledError | asyncio.CancelledError):
            task.cancellations += 1  # As when the cluster's owner restarts its workers.
            if task.cancellations > _CANCELLATIONS_ALLOWED:
                raise ClusterError(f"the cluster keeps cancelling tasks: {reply}")
            self._unsent.append(task)
            return []
        raise ClusterError(
            f"the cluster cannot run mcengine's tasks ({reply!r}). Install mcengine on every "
            "worker from the same wheel or commit as the driver's, so that `mcengine --version` "
            f"prints {__version__}, and the driver's version of Dask on the scheduler too."
        )


def _open_pool(placement: Placement, listener: Listener) -> AbstractContextManager[WorkerPool]:
    if placement.client is not None or placement.scheduler is not None:
        from mcengine.cluster.joined import open_joined

        return open_joined(placement, listener)
    if placement.cluster is not None:
        from mcengine.cluster.queue.supervisor import open_queue

        return open_queue(placement.cluster, listener, dashboard=placement.dashboard)
    from mcengine.cluster.local import open_local

    return open_local(placement, listener)


@contextmanager
def open_dispatcher(placement: Placement, listener: Listener) -> Iterator[Dispatcher]:
    """Start or join the cluster; on any exit, SIGTERM included, stop what was started."""
    with (
        deferred_signals() as stop,
        _open_pool(placement, listener) as pool,
        closing(Dispatcher(pool, stop, listener)) as dispatcher,
    ):
        yield dispatcher
