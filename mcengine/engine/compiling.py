"""Sharing out the first compilation between the workers that share a cache."""

import contextlib
import gc
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from mcengine._kernel_cache import folder_of
from mcengine.simulation.replicate import GraphSampler
from mcengine.statistics import rehearsal
from mcengine.study.scenario import Scenario

NOTICE = "Compiling the solvers for this processor. This is done once, and can take half a minute."

#: After waiting this long for another worker, a worker compiles for itself.
_PATIENCE_SECONDS = 90.0
_MOST_PAIRS = 1e6
_ONE_THREAD = threading.Lock()


def compile_ahead(scenario: Scenario, count: int, notify: Callable[[str], None]) -> None:
    """Compile each part that no other worker has taken, and wait for the rest.

    This only saves time: whatever it leaves out is compiled when it is first called.
    """
    if not count or (folder := folder_of(rehearsal.__name__)) is None:
        return
    parts = rehearsal.parts(scenario.n, scenario.pairs, count, weighted=scenario.counts)
    # A user's own functions run only where they are watched, and a large graph is not drawn twice.
    if not list(scenario.catalogue.functions()) and scenario.pairs < _MOST_PAIRS:
        parts[f"{scenario.model} graphs"] = partial(_draw, scenario)
    with _ONE_THREAD, contextlib.suppress(OSError, NotImplementedError):
        for patience in 0.0, _PATIENCE_SECONDS:
            for name, call in parts.items():
                if not (folder / name).exists():
                    _once(folder / name, call, patience, notify)


def _draw(scenario: Scenario) -> None:
    with contextlib.suppress(Exception):  # The replicates will say what is wrong.
        next(GraphSampler(scenario, "trial").samples(0))


def _once(
    done: Path, call: Callable[[], object], patience: float, notify: Callable[[str], None]
) -> None:
    import filelock

    done.parent.mkdir(exist_ok=True)
    try:
        with filelock.FileLock(f"{done}.lock", timeout=patience):
            if done.exists():
                return
            if done.name == rehearsal.FIRST:
                notify(NOTICE)
            _without_collecting(call)
            done.touch()
    except filelock.Timeout:
        if patience:
            done.touch()  # Nobody else is to wait for a worker that has stopped.


def _without_collecting(call: Callable[[], object]) -> None:
    """The compiler makes many objects, and the collector would go through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        call()
    finally:
        if was_enabled:
            gc.enable()
