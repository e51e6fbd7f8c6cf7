"""A quiet, encrypted Dask scheduler in a thread of the driver."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import dask
from distributed import Client, Scheduler, SchedulerPlugin, SpecCluster

from mcengine._events import Listener, Notice
from mcengine.cluster import distributed_internals as internals
from mcengine.cluster.tls import RunSecurity
from mcengine.errors import ClusterError

# Dask's self-monitoring wakes up hundreds of times a second, on cores that the workers need.
LIGHT_MONITORING = {
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.log-length": 10,
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.low-level-log-length": 100,
    "distributed.worker.profile.enabled": False,
}

SCHEDULER_SETTINGS = {
    **LIGHT_MONITORING,
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.active-memory-manager.start": False,
    # One block at a time on a worker: none waits behind a slow one, or is blamed for its crash.
    "distributed.scheduler.worker-saturation": 1.0,
    "distributed.scheduler.allowed-failures": 1,
    # A long LAPACK call can hold the GIL, and so miss heartbeats; a dead worker drops its socket.
    "distributed.scheduler.worker-ttl": "1h",
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
}

#: The dashboard plots the measurements that are otherwise switched off.
DASHBOARD_MONITORING = {
    "distributed.admin.system-monitor.interval": "1s",
    "distributed.admin.system-monitor.log-length": 600,
    "distributed.admin.system-monitor.disk": True,
}


class _Arrivals(SchedulerPlugin):
    def __init__(self) -> None:
        self.names: set[str] = set()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.names.add(internals.worker_name(scheduler, worker))


@dataclass(frozen=True)
class EmbeddedScheduler:
    """A running scheduler, a client of it, and the name of every worker that ever connected."""

    scheduler: Scheduler
    client: Client
    #: PEM text. The certificate is its own authority.
    certificate: str
    key: str
    arrivals: set[str]


@contextmanager
def open_scheduler(
    listener: Listener, *, dashboard: bool, host: str | None = None, interface: str | None = None
) -> Iterator[EmbeddedScheduler]:
    """Start a scheduler with throw-away keys: whoever can talk to one can run code as its owner."""
    security = RunSecurity.temporary()  # type: ignore[no-untyped-call]
    arrivals = _Arrivals()
    settings: dict[str, Any] = dict(SCHEDULER_SETTINGS)
    if dashboard:
        settings |= DASHBOARD_MONITORING
        settings["distributed.scheduler.http.routes"] = list(internals.DASHBOARD_ROUTES)
    options = {
        "host": host,
        "interface": interface,
        "port": 0,
        "protocol": "tls://",
        "security": security,
        "dashboard": dashboard,
        "dashboard_address": "127.0.0.1:0",
        "extensions": None if dashboard else internals.LEAN_EXTENSIONS,
        "plugins": [arrivals, internals.NoIdleChecks()],
    }
    with ExitStack() as stack:
        stack.enter_context(internals.silenced_logs())
        # Read as each worker connects. By default its last 1,000 batches of tasks would be kept.
        stack.enter_context(dask.config.set({"distributed.admin.low-level-log-length": 10}))
        try:
            with dask.config.set(settings), warnings.catch_warnings():
                # Dask looks for a route to the internet, which a cluster need not have.
                warnings.filterwarnings("ignore", category=RuntimeWarning, module="distributed")
                cluster = SpecCluster(
                    scheduler={"cls": Scheduler, "options": options},
                    security=security,
                    silence_logs=logging.CRITICAL,
                    shutdown_on_close=False,
                    scheduler_sync_interval=3600,
                )
            stack.callback(cluster.close)
            # It reaches whatever the scheduler does, and saves encrypting each result again.
            client = internals.OwnClient(  # type: ignore[no-untyped-call]
                cluster, set_as_default=False, direct_to_workers=True
            )
            stack.callback(client.close)
        except (OSError, RuntimeError) as error:
            raise ClusterError(f"the Dask scheduler could not start: {error}") from error
        if dashboard:
            port = client.scheduler_info()["services"]["dashboard"]
            listener(Notice(f"The dashboard is at http://127.0.0.1:{port}/status"))
        tls = security.get_tls_config_for_role("worker")
        scheduler = internals.scheduler_of(cluster)
        yield EmbeddedScheduler(scheduler, client, tls["cert"], tls["key"], arrivals.names)
