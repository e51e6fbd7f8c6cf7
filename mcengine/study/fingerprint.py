"""A digest of what a user's function does, by which a store notices that it has changed."""

import ast
import datetime
import dis
import functools
import hashlib
import inspect
import re
import sysconfig
import textwrap
from collections.abc import Callable, Iterator
from enum import Enum
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

_MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}
_PLAIN = (range, slice, PurePath, Enum, Number, re.Pattern, datetime.date, datetime.timedelta)
_INSTALLED = (
    *(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")),
    Path(__file__).resolve().parents[1],
)


def is_users_own(module: ModuleType | None) -> bool:
    """Whether a module is the user's own work, rather than an installed library."""
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    if not isinstance(file, str) or "site-packages" in file:
        return False
    return not any(Path(file).resolve().is_relative_to(folder) for folder in _INSTALLED)


def fingerprint(function: Callable[..., Any]) -> str:
    """Cover the code, its defaults, and the constants and own helpers that it uses.

    Comments, docstrings and layout do not count. Nor does a library's code, or files that it reads.
    """
    return hashlib.sha256("\n".join(_parts(function, set(), top=True)).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[int], top: bool = False) -> Iterator[str]:
    if value is None or isinstance(value, bool | int | float | complex | str | bytes):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield hashlib.sha256(value.tobytes()).hexdigest()
    elif id(value) not in seen:
        yield from _compound_parts(value, seen | {id(value)}, top)


def _compound_parts(value: Any, seen: set[int], top: bool) -> Iterator[str]:
    inner: list[Any] = []
    if isinstance(value, set | frozenset):
        yield from sorted(" ".join(_parts(item, seen)) for item in value)
    elif isinstance(value, dict):
        inner = [part for pair in value.items() for part in pair]
    elif isinstance(value, list | tuple):
        inner = list(value)
    elif isinstance(value, functools.partial):
        inner = [value.func, value.args, value.keywords]
    elif isinstance(value, CodeType):
        inner = [value.co_code, value.co_names, value.co_consts]
    elif isinstance(value, FunctionType) and (top or is_users_own(inspect.getmodule(value))):
        inner = _ingredients(value)
    elif callable(value) and hasattr(value, "__wrapped__"):
        inner = [value.__wrapped__]
    elif isinstance(value, type) and is_users_own(inspect.getmodule(value)):
        members = vars(value).items()
        own = [item for name, item in members if name[0] != "_" or isinstance(item, FunctionType)]
        inner = [value.__bases__, own]
    elif isinstance(value, property):
        inner = [value.fget]
    elif inspect.ismethod(value):
        inner = [value.__func__, value.__self__]
    elif not isinstance(value, ModuleType) and is_users_own(inspect.getmodule(type(value))):
        inner = [type(value), getattr(value, "__dict__", None)]
    else:
        inner = _library_contents(value)
    for item in inner:
        yield from _parts(item, seen)


def _library_contents(value: Any) -> list[Any]:
    """The data in a library's container, or else a name. Other state may be a cache or a handle."""
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return [value.__name__]
    if isinstance(value, _PLAIN):
        return [repr(value)]
    if isinstance(value, SimpleNamespace):
        return [vars(value)]
    if isinstance(value, np.ndarray):
        return [value.tolist()]
    if sparse.issparse(value):
        entries = sparse.coo_array(value)
        return [entries.shape, *(np.int64(at) for at in entries.coords), entries.data]
    # By their methods, so that networkx, pandas and scipy.stats need not be loaded.
    if hasattr(value, "adjacency") and hasattr(value, "nodes"):
        return [list(value.nodes(data=True)), list(value.edges(data=True))]
    if hasattr(value, "to_csv"):
        return [value.to_csv()]
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return [value.dist.name, value.args, value.kwds]
    return [type(value).__name__]


def _ingredients(function: FunctionType) -> list[Any]:
    tree = _syntax(function)
    loaded, attributes, state = _names(function.__code__)
    state |= set() if tree is None else set(_mutated(tree))
    used = {name: function.__globals__.get(name) for name in sorted(loaded)}
    used |= inspect.getclosurevars(function).nonlocals
    for name, module in list(used.items()):
        if isinstance(module, ModuleType) and is_users_own(module):
            used[name] = [vars(module).get(attribute) for attribute in sorted(attributes)]
    return [
        # Source outlives a Python upgrade; bytecode is all that typed-in code has.
        function.__code__ if tree is None else ast.unparse(tree),
        function.__defaults__,
        function.__kwdefaults__,
        [value for name, value in used.items() if name not in state],
    ]


def _syntax(function: FunctionType) -> ast.AST | None:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function.__code__)))
    except (OSError, SyntaxError, TypeError):
        return None
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


def _names(code: CodeType) -> tuple[set[str], set[str], set[str]]:
    """The globals that code reads, the attributes that it names, and what it assigns to."""
    loaded, attributes, stored = set(), set(), set()
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            loaded.add(instruction.argval)
        elif instruction.opname in {"LOAD_ATTR", "LOAD_METHOD"}:
            attributes.add(instruction.argval)
        elif instruction.opname in {"STORE_GLOBAL", "STORE_DEREF"}:
            stored.add(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            for found, more in zip((loaded, attributes, stored), _names(constant), strict=True):
                found |= more
    return loaded, attributes, stored


def _mutated(tree: ast.AST) -> Iterator[str]:
    """Caches and counters, which change as the function runs and do not define it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript | ast.Attribute) and isinstance(node.value, ast.Name):
            is_mutator = isinstance(node, ast.Attribute) and node.attr in _MUTATORS
            if is_mutator or isinstance(node.ctx, ast.Store):
                yield node.value.id
