"""Every use of distributed that its documentation does not promise.

``tests/cluster/test_library_internals.py`` fails when a release changes one of them.
"""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from typing import Any

from distributed import Client, Scheduler, SchedulerPlugin, SpecCluster, Worker
from distributed.stealing import WorkStealing
from distributed.system import memory_limit
from distributed.utils import silence_logging_cmgr


class OwnClient(Client):
    """A client that its owner closes, and that closes itself if it cannot connect.

    Dask would leave that to the garbage collector. A collection that strikes while the next client
    starts then waits for ever, for a lock which its own thread holds.
    """

    def start(self, **options: Any) -> None:
        try:
            super().start(**options)  # type: ignore[no-untyped-call]
        except BaseException:
            with suppress(Exception):
                self.close()  # type: ignore[no-untyped-call]
            self._loop_runner.stop()  # After a refusal, close leaves its thread running.
            raise

    def __del__(self) -> None:
        pass


class _NoSpans:
    """Stands in for Dask's span records, which grow with every submission."""

    def __init__(self, scheduler: Scheduler) -> None:
        pass

    def observe_tasks(self, *args: Any, **kwargs: Any) -> dict[Any, Any]:
        return {}

    def heartbeat(self, *args: Any, **kwargs: Any) -> None:
        pass


#: A scheduler with only these keeps no history of its tasks.
LEAN_EXTENSIONS = {"stealing": WorkStealing, "spans": _NoSpans}

#: What the dashboard's pages load. Dask's proxy to the workers is left out.
DASHBOARD_ROUTES = [
    "distributed.http.scheduler.info",
    "distributed.http.scheduler.json",
    "distributed.http.statics",
]


class NoIdleChecks(SchedulerPlugin):
    """Dask checks two timeouts four times a second, even when neither is set."""

    CALLBACKS = ("idle-timeout", "no-workers-timeout")

    async def start(self, scheduler: Scheduler) -> None:
        for name in self.CALLBACKS:
            if (callback := scheduler.periodic_callbacks.pop(name, None)) is not None:
                callback.stop()


class QuietWorker(Worker):
    """Beats every 5 seconds. A small cluster's scheduler asks for two beats a second."""

    async def heartbeat(self) -> None:
        await super().heartbeat()
        self.periodic_callbacks["heartbeat"].callback_time = 5000


def silenced_logs() -> AbstractContextManager[None]:
    """Keep Dask's log lines from the terminal, where the errors that matter are said once."""
    # Its note on a closed connection, traceback and all, can come after the context has ended.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    return silence_logging_cmgr(logging.CRITICAL)


def event_loop(client: Client) -> asyncio.AbstractEventLoop:
    """The loop that the client runs on, in a thread of its own."""
    loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop  # type: ignore[union-attr]
    return loop


def scheduler_of(cluster: SpecCluster) -> Scheduler:
    """The scheduler object of a cluster that runs it in this process."""
    assert isinstance(cluster.scheduler, Scheduler)
    return cluster.scheduler


def worker_states(scheduler: Scheduler) -> Iterator[tuple[str, bool]]:
    """Each worker's name, and whether it holds a task or a result. Call it on the event loop."""
    for worker in scheduler.workers.values():
        yield str(worker.name), bool(worker.processing or worker.has_what)


def worker_name(scheduler: Scheduler, address: str) -> str:
    """The name under which the worker at an address was started."""
    return str(scheduler.workers[address].name)


async def one_way_workers(client: Client, key: str, seconds: float) -> list[str]:
    """The holders of a result that the scheduler hears from, but cannot connect to.

    A worker that is merely busy passes, because its system accepts connections for it. One whose
    link is cut is not heard from. The second round tells a link that has just come back.
    """

    # Local, and so sent by value: the scheduler need not have mcengine.
    async def probe(dask_scheduler: Any) -> list[str]:
        async def is_one_way(worker: Any) -> bool:
            host, _, port = worker.address.rpartition("://")[2].rpartition(":")
            for _round in range(2):
                try:
                    connecting = asyncio.open_connection(host.strip("[]"), int(port))
                    _, writer = await asyncio.wait_for(connecting, seconds / 2)
                except OSError:
                    before = worker.last_seen
                    await asyncio.sleep(seconds / 2)
                    if worker.last_seen == before:
                        return False
                else:
                    writer.close()
                    return False
            return True

        task = dask_scheduler.tasks.get(key)
        holders = list(task.who_has or ()) if task else []
        return [worker.address for worker in holders if await is_one_way(worker)]

    found: list[str] = await client.run_on_scheduler(probe)
    return found


def usable_memory() -> int:
    """The bytes that this process may use, given its cgroup and its resource limits."""
    return memory_limit()
