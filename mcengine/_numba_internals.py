"""Every name that is imported from beyond numba's documented interface.

``tests/cluster/test_library_internals.py`` fails when a release changes one of them.
"""

from typing import Any

from numba.core import codegen, compiler, config
from numba.core.cgutils import alloca_once, get_or_insert_function
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = ["alloca_once", "get_or_insert_function", "target_features", "trailing_zeros"]


def target_features() -> str:
    """The processor features that numba compiles for, such as ``+avx2,-avx512f``."""
    chosen: str | None = getattr(config, "CPU_FEATURES", None)
    return codegen.get_host_cpu_features() if chosen is None else chosen


class _Unloaded:
    def set_env(self, name: str, environment: object) -> None:
        """There is no machine code to give it to."""


class _LinkOnlyLibrary(codegen.JITCodeLibrary):
    """Code that stays as it was lowered, for its callers to optimise with their own."""

    @property
    def codegen(self) -> Any:
        return _Unloaded() if self._finalized else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _LinkOnlyCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnlyLibrary(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)


def link_only_options() -> dict[str, Any]:
    return {"pipeline_class": _LinkOnlyCompiler}
