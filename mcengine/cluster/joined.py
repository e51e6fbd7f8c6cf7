"""A Dask cluster that somebody else started, and that is left as it was found."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from distributed import Client, Security

from mcengine._events import Listener, Notice
from mcengine.cluster.distributed_internals import OwnClient, silenced_logs
from mcengine.cluster.placement import Placement, host_and_port
from mcengine.cluster.pool import SchedulerLostError, WorkerPool
from mcengine.cluster.signals import StopRequest
from mcengine.errors import ClusterError

_CONNECT_SECONDS = 10
_COUNT_SECONDS = 2.0
_FIRST_REMINDER_SECONDS = 10.0
_REMINDER_SECONDS = 300.0
#: How long to wait for a lost scheduler whose host is silent, or says that nothing listens.
_SILENCE_SECONDS, _REFUSAL_SECONDS = 120.0, 15.0


class JoinedPool(WorkerPool):
    """Counts the workers of a cluster that scales, or not, by its own rules."""

    def __init__(self, client: Client, listener: Listener) -> None:
        self.client = client
        self._listener = listener
        self._count()
        self._remind_at = time.monotonic() + _FIRST_REMINDER_SECONDS

    def adapt(self, demand: int, finished: int) -> None:
        now = time.monotonic()
        if now >= self._count_at:
            self._count()
        if self.threads:
            self._remind_at = now + _FIRST_REMINDER_SECONDS
        elif now >= self._remind_at:
            self._remind_at = now + _REMINDER_SECONDS
            self._listener(Notice("The cluster has no workers; waiting for one to join."))

    def _count(self) -> None:
        if self.client.status != "running":
            raise SchedulerLostError
        try:
            self.capacity = self.threads = sum(self.client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise SchedulerLostError from error
        self._count_at = time.monotonic() + _COUNT_SECONDS


class AddressedPool(JoinedPool):
    """Known by its scheduler's address, so that a lost connection can be made again."""

    def __init__(self, placement: Placement, listener: Listener) -> None:
        self._placement = placement
        super().__init__(_connect(placement), listener)

    def reconnect(self, stop: StopRequest) -> None:
        address = str(self._placement.scheduler)
        self._listener(Notice(f"Lost the scheduler at {address}; trying to reach it again."))
        self.close()
        since, patience = time.monotonic(), _SILENCE_SECONDS
        while time.monotonic() < since + patience:
            stop.honour()
            try:
                socket.create_connection(host_and_port(address), timeout=2).close()
                self.client = _connect(self._placement)
            except (OSError, ClusterError) as error:
                refused = isinstance(error, ConnectionRefusedError)
                patience = _REFUSAL_SECONDS if refused else _SILENCE_SECONDS
                time.sleep(1)
            else:
                self._listener(Notice("Reached the scheduler again."))
                return
        raise SchedulerLostError(f"the Dask client has lost its scheduler at {address}")

    def close(self) -> None:
        with suppress(OSError):  # Saying goodbye over a broken link times out.
            self.client.close()


@contextmanager
def open_joined(placement: Placement, listener: Listener) -> Iterator[WorkerPool]:
    if placement.client is not None:
        yield JoinedPool(placement.client, listener)
        return
    with silenced_logs(), closing(AddressedPool(placement, listener)) as pool:
        yield pool


def _connect(placement: Placement) -> Client:
    address = str(placement.scheduler).rstrip("/")
    security = None  # Dask's own configuration may name the keys.
    if placement.tls_ca_file is not None and placement.tls_cert is not None:
        address = address if "://" in address else f"tls://{address}"
        security = Security(
            require_encryption=True,
            tls_ca_file=os.fspath(placement.tls_ca_file),
            tls_client_cert=os.fspath(placement.tls_cert),
            tls_client_key=placement.tls_key and os.fspath(placement.tls_key),
        )
    try:
        return OwnClient(  # type: ignore[no-untyped-call]
            address, security=security, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except Exception as error:  # Dask raises OSError, TypeError, ValueError and RuntimeError here.
        cause = f"{error} ({error.__cause__})" if error.__cause__ else str(error)
        raise ClusterError(
            f"cannot join the scheduler at {address!r}: {cause}. Check the address, that the "
            "scheduler is running, and for tls:// the --tls-ca-file, --tls-cert and --tls-key."
        ) from error
