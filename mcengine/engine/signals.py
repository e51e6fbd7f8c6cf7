"""Let a polite kill unwind the driver as Ctrl-C does."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType


class Terminated(KeyboardInterrupt):
    """The driver received ``signal_number``: SIGTERM, or SIGHUP when its terminal closed."""

    def __init__(self, signal_number: int) -> None:
        super().__init__(signal_number)
        self.signal_number = signal_number


def _terminate(signal_number: int, frame: FrameType | None) -> None:
    # Queues and shells often signal twice, and the second must not cut the clean-up short.
    signal.signal(signal_number, lambda *_: None)
    raise Terminated(signal_number)


@contextmanager
def unwind_on_termination() -> Iterator[None]:
    """Raise Terminated on SIGTERM and SIGHUP, unless the program or nohup already handles them."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)
                if number is not None and signal.getsignal(number) is signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.SIG_DFL)
                    signal.signal(number, _terminate)
        yield
