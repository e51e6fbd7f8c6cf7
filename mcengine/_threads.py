"""One thread a task, so that cores are not oversubscribed and sums round alike everywhere.

Only the sparse product, whose sums do not depend on it, may have the cores that no task needs.
"""

import functools
import importlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_PRODUCT_THREADS = ContextVar("product threads", default=1)


def product_threads() -> int:
    return _PRODUCT_THREADS.get()


def with_product_threads(threads: int, function: Callable[..., Result], *arguments: Any) -> Result:
    token = _PRODUCT_THREADS.set(threads)
    try:
        return function(*arguments)
    finally:
        _PRODUCT_THREADS.reset(token)


class _BlasPin:
    """Holds BLAS at one thread while any task runs, then gives a user's worker its own back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tasks = 0
        self._first_limit: Any = None

    @functools.cached_property
    def _libraries(self) -> ThreadpoolController:
        # Finding the libraries takes milliseconds, so it is done once. Only loaded ones are
        # found, and SciPy's wheel carries a BLAS of its own beside NumPy's.
        importlib.import_module("scipy.linalg")
        return ThreadpoolController()

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            limit = self._libraries.limit(limits=1)  # By every task: OpenMP's limit is per thread.
            if not self._tasks:
                self._first_limit = limit
            self._tasks += 1
        try:
            yield
        finally:
            with self._lock:
                self._tasks -= 1
                if not self._tasks:
                    self._first_limit.restore_original_limits()


_BLAS = _BlasPin()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS, OpenMP and numba at one thread, and then give the caller its own numbers back."""
    import numba

    before = numba.get_num_threads()  # numba counts for each calling thread.
    numba.set_num_threads(1)
    try:
        with _BLAS.held():  # Second, because starting numba's threads can reset OpenMP's limit.
            yield
    finally:
        numba.set_num_threads(before)
