"""Every name that is imported from beyond numba's documented interface.

``tests/cluster/test_library_internals.py`` fails when a release changes one of them.
"""

from typing import Any

import numba
from numba.core import codegen, compiler, config
from numba.core.cgutils import alloca_once, get_or_insert_function
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = [
    "alloca_once",
    "get_or_insert_function",
    "link_only_options",
    "target_features",
    "trailing_zeros",
]

#: The newest release on which ``_LinkOnlyLibrary`` has been tested.
_NEWEST_TESTED = (0, 68)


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
        self._ensure_finalized()  # type: ignore[no-untyped-call]
        return 0


class _LinkOnlyCompiler(compiler.Compiler):
    #: These kernels have no closures, no ``with`` and no arithmetic on whole arrays to fuse.
    _NEEDLESS = ("inline_closure_likes", "with_lifting", "nopython_rewrites")

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()  # type: ignore[no-untyped-call]
        pipeline.passes[:] = [p for p in pipeline.passes if p[0].name() not in self._NEEDLESS]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, function: Any) -> Any:
        library: Any = _LinkOnlyLibrary
        self.state.library = library(self.state.targetctx.codegen(), function.__name__)
        return super().compile_extra(function)  # type: ignore[no-untyped-call]


def link_only_options() -> dict[str, Any]:
    """The options that spare a kernel its own machine code, which only saves compiling time."""
    is_tested = numba.version_info.short <= _NEWEST_TESTED
    return {"pipeline_class": _LinkOnlyCompiler} if is_tested else {}
