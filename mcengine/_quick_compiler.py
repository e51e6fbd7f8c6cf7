"""Shortcuts through numba's compiler, which make the first run start sooner.

They change no result. They reach beyond numba's documented interface, so a release that has not
been tested with them compiles without them.
"""

import inspect
import operator
from typing import Any, ClassVar

import numba
from numba.core import codegen, compiler, registry, types

_NEWEST_TESTED = (0, 68)
_OPERATORS = {getattr(operator, name) for name in operator.__all__}


def pipeline_options(*, link_only: bool) -> dict[str, Any]:
    """For ``numba.njit``. A kernel that is ``link_only`` gets no machine code of its own."""
    if numba.version_info.short > _NEWEST_TESTED:
        return {}
    return {"pipeline_class": _LinkOnlyCompiler if link_only else _Compiler}


def load_rules() -> None:
    """What numba otherwise does before it compiles or loads its first kernel."""
    if numba.version_info.short <= _NEWEST_TESTED:
        registry.cpu_target.target_context.refresh()


class _Flags(compiler.Flags):
    """numba compares its flags for each rule that it tries, and reads them one by one to do so."""

    _DEFAULTS: ClassVar = compiler.Flags().values()

    def values(self) -> dict[str, Any]:
        return {**self._DEFAULTS, **self._values}


class _Operator(types.Function):
    """An operator that remembers its built-in rules. An overload's code depends on the flags."""

    def __init__(self, templates: Any) -> None:
        super().__init__(templates)
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        if not keywords and (known := self._signatures.get(tuple(arguments))):
            return known
        signature: Any = super().get_call_type(context, arguments, keywords)
        if not keywords and self.get_impl_key(signature) is self.typing_key:
            self._signatures[tuple(arguments)] = signature
        return signature


class _Typing:
    """A typing context that remembers each operator's type. numba tries dozens of rules anew."""

    _signatures: ClassVar[dict[tuple[Any, ...], Any]] = {}
    _operators: ClassVar[dict[Any, _Operator]] = {}

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    # The context is part of the key under which numba keeps a compiled overload.
    def __eq__(self, other: object) -> bool:
        return self._context is getattr(other, "_context", other)

    def __hash__(self) -> int:
        return hash(self._context)

    def resolve_value_type(self, value: Any) -> Any:
        is_operator = inspect.isbuiltin(value) and value in _OPERATORS
        found = self._context._get_global_type(value) if is_operator else None
        if type(found) is not types.Function:
            return self._context.resolve_value_type(value)
        if found not in self._operators:
            self._operators[found] = _Operator(found.templates)
        return self._operators[found]

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(function, "typing_key", function) not in _OPERATORS:
            return self._context.resolve_function_type(function, arguments, keywords)
        key = function, *arguments
        if key not in self._signatures:
            self._signatures[key] = self._context.resolve_function_type(function, arguments, {})
        return self._signatures[key]


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do it all again."""


class _Unloaded:
    def set_env(self, name: str, environment: object) -> None:
        """There is no machine code to give it to."""


class _LinkOnlyLibrary(_Library):
    """Code that stays as it was lowered, for its callers to optimise with their own."""

    @property
    def codegen(self) -> Any:
        return _Unloaded() if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()  # type: ignore[no-untyped-call]
        return 0


class _Compiler(compiler.Compiler):
    _library: Any = _Library

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        state.typingctx = state.targetctx.typing_context = _Typing(state.typingctx)
        state.flags = _Flags(state.flags)  # type: ignore[no-untyped-call]
        state.library = self._library(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)  # type: ignore[no-untyped-call]


class _LinkOnlyCompiler(_Compiler):
    _library = _LinkOnlyLibrary
    #: These kernels have no closures, no ``with`` and no arithmetic on whole arrays to fuse.
    _NEEDLESS = ("inline_closure_likes", "with_lifting", "nopython_rewrites")

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()  # type: ignore[no-untyped-call]
        pipeline.passes[:] = [p for p in pipeline.passes if p[0].name() not in self._NEEDLESS]
        pipeline.finalize()
        return [pipeline]
