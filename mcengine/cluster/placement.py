"""Where a study runs."""

from __future__ import annotations

import importlib.util
import operator
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from mcengine.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Placement:
    """At most one of a client, a number of local workers, a cluster file and a scheduler.

    With none, the study runs on a local cluster with one worker for each usable core.
    ``dashboard`` serves Dask's dashboard on loopback, for a cluster that mcengine starts.
    """

    client: Client | None = None
    workers: int | None = None
    cluster: FilePath | None = None
    scheduler: str | None = None
    tls_ca_file: FilePath | None = None
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None
    dashboard: bool = False

    def __post_init__(self) -> None:
        places = ("client", "workers", "cluster", "scheduler")
        given = [name for name in places if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each say where to run. Give only one of them.")
        if self.workers is not None:
            _check_workers(self.workers)
        if self.client is not None:
            _check_client(self.client)
        if self.cluster is not None:
            from mcengine.cluster.queue.settings import read_cluster_file

            read_cluster_file(self.cluster)
        if self.scheduler is not None:
            host_and_port(self.scheduler)
        self._check_tls()
        if self.dashboard:
            self._check_dashboard()

    def job_script(self) -> str | None:
        """The script that each worker job would run, or None when no queue is involved."""
        if self.cluster is None:
            return None
        from mcengine.cluster.queue.script import preview_script
        from mcengine.cluster.queue.settings import read_cluster_file

        return preview_script(read_cluster_file(self.cluster))

    def most_workers(self) -> int:
        """The most worker threads that a run would have, or 1 where only joining would tell."""
        if self.cluster is not None:
            from mcengine.cluster.queue.settings import read_cluster_file

            settings = read_cluster_file(self.cluster)
            return settings.maximum_jobs * settings.cores
        if self.client is not None and self.client.status == "running":
            return max(1, sum(self.client.nthreads().values()))
        return max(1, self.local_cores())

    def local_cores(self) -> int:
        """The cores of this machine that a run may use, which are 0 if its workers are not ours."""
        is_local = self.client is None and self.cluster is None and self.scheduler is None
        return int(self.workers or usable_cores()) if is_local else 0

    def worker_memory(self) -> int | None:
        """Bytes that one task may use on the smallest worker; None when local or not yet known."""
        if self.cluster is not None:
            from mcengine.cluster.queue.settings import read_cluster_file

            settings = read_cluster_file(self.cluster)
            return settings.memory // settings.cores
        if self.client is None or self.client.status != "running":
            return None
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        shares = [w["memory_limit"] // w["nthreads"] for w in workers if w["memory_limit"]]
        return min(shares, default=None)

    def _check_dashboard(self) -> None:
        if self.client is not None or self.scheduler is not None:
            raise InputError(
                "the dashboard is served only for a cluster that mcengine starts. "
                "Leave it out, and open the running cluster's own dashboard."
            )
        if importlib.util.find_spec("bokeh") is None:
            raise InputError('the dashboard needs bokeh. Install it with: pip install "bokeh>=3.1"')

    def _check_tls(self) -> None:
        files = {
            "--tls-ca-file": self.tls_ca_file,
            "--tls-cert": self.tls_cert,
            "--tls-key": self.tls_key,
        }
        given = {flag: path for flag, path in files.items() if path is not None}
        if not given:
            return
        if self.scheduler is None:
            raise InputError(
                f"{next(iter(given))} applies only with --scheduler. "
                "Remove it: clusters that mcengine starts make their own keys."
            )
        if self.tls_ca_file is None or self.tls_cert is None:
            raise InputError(
                "TLS needs both --tls-ca-file and --tls-cert, "
                "and --tls-key unless the key is in the certificate's file."
            )
        if self.scheduler.startswith(("tcp://", "ws://")):
            raise InputError(
                f"the scheduler address {self.scheduler!r} is not encrypted, but TLS files were "
                "given. Write the address as tls://HOST:PORT, or remove the TLS options."
            )
        for flag, path in given.items():
            if not Path(path).is_file():
                raise InputError(f"{flag} {os.fspath(path)!r} is not a file. Check the path.")


def usable_cores() -> int:
    """The cores that this process may use, given its affinity and its cgroup's quota."""
    from dask.system import cpu_count

    return cpu_count()


def _check_workers(workers: int) -> None:
    try:
        usable = not isinstance(workers, bool) and operator.index(workers) >= 1
    except TypeError:
        usable = False
    if not usable:
        raise InputError(
            f"workers = {workers!r} is not a whole number of at least 1. "
            "Leave it out to use every core."
        )


def _check_client(client: object) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client must be a distributed.Client, not {type(client).__name__}. "
            "Wrap a cluster or an address in one: client=distributed.Client(cluster)."
        )
    if client.asynchronous:
        raise InputError("the client is asynchronous. Make one without asynchronous=True.")


def host_and_port(address: object) -> tuple[str, int]:
    """Split a scheduler's address, or raise InputError."""
    if isinstance(address, str):
        host, _, port = address.rpartition("://")[2].rstrip("/").rpartition(":")
        if host and port.isdecimal() and 0 < int(port) < 2**16:
            return host.strip("[]"), int(port)
    raise InputError(
        f"scheduler = {address!r} is not an address. Write it as tcp://HOST:PORT or tls://HOST:PORT."
    )
