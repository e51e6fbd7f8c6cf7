"""The names beyond numba's documented interface that the kernels need.

``tests/cluster/test_library_internals.py`` fails when a release changes one of them.
"""

from numba.core import codegen, config
from numba.core.cgutils import alloca_once, for_range, get_or_insert_function, raw_memmove
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = [
    "alloca_once",
    "for_range",
    "get_or_insert_function",
    "raw_memmove",
    "target_features",
    "trailing_zeros",
]


def target_features() -> str:
    """The processor features that numba compiles for, such as ``+avx2,-avx512f``."""
    chosen: str | None = getattr(config, "CPU_FEATURES", None)
    return codegen.get_host_cpu_features() if chosen is None else chosen
