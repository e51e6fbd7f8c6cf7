"""Keeping track of a block as it runs: where it is, what it warns of, and what takes too long."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from numba.core import event

#: The parts of a replicate that belong to no one test.
DRAWING, DECOMPOSING = "drawing the graph", "the decomposition"

#: A replicate is named once it has taken this long, and this many times as long as its fellows.
_SLOW_SECONDS, _SLOW_FACTOR = 10.0, 20
#: The same for a replicate that has no fellows to go by.
_SLOW_ALONE_SECONDS = 60.0
_MOST_KINDS = 20


class Warned(NamedTuple):
    """One kind of warning: its first message, and the replicates that gave it."""

    text: str
    replicates: list[int]


class _Compiler(event.Listener):
    """Knows when numba last compiled or loaded a kernel, which is no part of a test's time."""

    def __init__(self) -> None:
        self._depth, self._ended = 0, 0.0

    def on_start(self, event: Any) -> None:
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth, self._ended = self._depth - 1, time.perf_counter()

    @property
    def last_busy(self) -> float:
        return time.perf_counter() if self._depth else self._ended


_compiler = _Compiler()
event.register("numba:compiler_lock", _compiler)


def compiled_since(moment: float) -> bool:
    return _compiler.last_busy > moment


class Watch:
    """Is told of each replicate, and of each part of it, as it begins."""

    def __init__(self) -> None:
        self.number, self.part, self.began = 0, DRAWING, time.perf_counter()
        self.typical: float | None = None
        #: By the test, the category and the line that warned.
        self.warnings: dict[str, Warned] = {}

    def start(self, number: int) -> None:
        self.began, self.number = time.perf_counter(), number

    def begin(self, part: str) -> None:
        self.part = part

    def warn(self, message: object, category: type[Warning], line: int) -> None:
        kind = f"{self.part}: {category.__name__}, line {line}"
        if kind not in self.warnings and len(self.warnings) < _MOST_KINDS:
            text = f"{self.part}: {category.__name__}: {' '.join(str(message).split()):.300}"
            self.warnings[kind] = Warned(text, [self.number])
        elif kind in self.warnings and self.warnings[kind].replicates[-1] != self.number:
            self.warnings[kind].replicates.append(self.number)


class _WarningRouter:
    """Sends each thread's warnings to its own watch, which ``catch_warnings`` alone cannot do."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watches: dict[int, Watch] = {}
        self._restore = ExitStack()

    @contextmanager
    def routed(self, watch: Watch) -> Iterator[None]:
        with self._lock:
            if not self._watches:
                self._install()
            self._watches[threading.get_ident()] = watch
        try:
            yield
        finally:
            with self._lock:
                del self._watches[threading.get_ident()]
                if not self._watches:
                    self._restore.close()

    def _install(self) -> None:
        self._restore.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", append=True)  # After any filters of the user's.
        elsewhere = warnings.showwarning

        def show(message: Any, category: Any, file: str, line: int, *rest: Any) -> None:
            if (watch := self._watches.get(threading.get_ident())) is None:
                elsewhere(message, category, file, line, *rest)
            else:
                watch.warn(message, category, line)

        warnings.showwarning = show  # type: ignore[assignment]


counting_warnings = _WarningRouter().routed


@contextmanager
def naming_stragglers(watch: Watch, cell: str, notify: Callable[[str], None]) -> Iterator[None]:
    """Meanwhile, report once each replicate that takes far longer than its fellows."""
    finished = threading.Event()

    def look() -> None:
        named = None
        while not finished.wait(1.0):
            number, typical = watch.number, watch.typical
            spent = time.perf_counter() - max(watch.began, _compiler.last_busy)
            limit = max(_SLOW_SECONDS, _SLOW_FACTOR * typical) if typical else _SLOW_ALONE_SECONDS
            if spent > limit and number != named:
                named = number
                usual = f", where others take {typical:.2g} s" if typical else ""
                notify(
                    f"Replicate {number} of {cell} has run for {spent:.0f} s{usual}, and is now in "
                    f"{watch.part}. If it hangs, set timeout in the study so that the run goes on."
                )

    threading.Thread(target=look, name="mcengine-stragglers", daemon=True).start()
    try:
        yield
    finally:
        finished.set()
