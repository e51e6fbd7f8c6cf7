"""What the dispatcher needs from a source of workers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from mcengine.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

    from mcengine.cluster.signals import StopRequest

#: For a worker's environment. glibc would hand freed memory back, at once if Dask has its way, and
#: the next graphs would pay to fault it in again.
KEPT_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**26), "MALLOC_MMAP_THRESHOLD_": str(2**25)}


class SchedulerLostError(ClusterError):
    """The client has no scheduler any more."""

    def __init__(self, cause: str = "the Dask client is closed or has lost its scheduler") -> None:
        super().__init__(
            f"{cause}. Finished blocks are kept: run again on a working cluster to continue."
        )


class WorkerPool(ABC):
    """Local processes, a queue's jobs, or the workers of somebody else's cluster."""

    client: "Client"
    #: Worker threads now present.
    threads: int
    #: Worker threads to keep supplied with tasks, counting those that demand would bring.
    capacity: int
    #: What to do about a worker that the scheduler cannot connect to.
    interface_advice = "Start the workers with --interface set to a network that it can reach"

    @abstractmethod
    def adapt(self, demand: int, finished: int) -> None:
        """Replace lost workers and scale to ``demand`` tasks; raise ClusterError if hopeless.

        ``finished`` counts the tasks that have come back so far.
        """

    def reconnect(self, stop: "StopRequest") -> None:
        """Replace a client that has lost its scheduler, where that can help."""
        raise SchedulerLostError
