"""The one way that kernels are compiled, and the array types that they exchange."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from mcengine._kernel_cache import cache_of
from mcengine._quick_compiler import pipeline_options

Floats = NDArray[np.float64]
Nodes = NDArray[np.int32]

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SETTINGS |= pipeline_options(link_only=False)


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[Function], Function]:
    """Compile with numba: cached on disk, and free of the GIL so that workers keep a heartbeat.

    One that ``allocates`` no array and returns none needs no reference counts, and so is quicker
    to call and to compile.
    """

    def decorate(function: Function) -> Function:
        with cache_of(function.__module__) as usable:
            settings = {**_SETTINGS, "cache": usable, "_nrt": allocates, **options}
            return cast(Function, numba.njit(**settings)(function))

    return decorate


def inner(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """A kernel that only other kernels call. It compiles sooner, and crashes if Python calls it."""
    options |= pipeline_options(link_only=True)
    return kernel(allocates=allocates, no_cpython_wrapper=True, cache=False, **options)
