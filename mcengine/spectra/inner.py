"""Kernels that only other kernels call."""

from collections.abc import Callable
from typing import Any

from mcengine._compiled import Function, kernel


def inner(**options: Any) -> Callable[[Function], Function]:
    """Compiles sooner than ``kernel``, having no entrance from Python: calling it there crashes."""
    return kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, cache=False, **options)
