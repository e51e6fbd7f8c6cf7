"""Users' own functions: finding them, reading their parameters and sending them to workers."""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import cloudpickle

from mcengine.errors import InputError, unknown_name
from mcengine.study.fingerprint import fingerprint, is_users_own
from mcengine.study.settings import fold

Kind = Literal["model", "anomaly", "test"]

_LEADING = {
    "model": ("n", "density", "rng"),
    "anomaly": ("size", "strength", "rng"),
    "test": ("sample",),
}


@dataclass(frozen=True)
class UserFunction:
    name: str
    #: The keyword behind each grid axis that it takes.
    axes: dict[str, str]
    fingerprint: str
    #: Pickled by value, so that workers need neither the user's files nor a shared disk.
    payload: bytes

    def __call__(self, *leading: Any, **values: Any) -> Any:
        keywords = {self.axes.get(key, key): value for key, value in values.items()}
        if isinstance(k := values.get("k"), float) and k.is_integer():
            keywords[self.axes.get("k", "k")] = int(k)  # The axis holds floats; this may index.
        return _unpickle(self.payload)(*leading, **keywords)


@functools.lru_cache(maxsize=64)
def _unpickle(payload: bytes) -> Any:
    return cloudpickle.loads(payload)


def is_function(entry: Any) -> bool:
    return callable(entry) or (isinstance(entry, str) and ":" in entry)


def resolve(entry: Any, kind: Kind, folder: Path) -> Callable[..., Any]:
    """The named callable that an entry of a study stands for."""
    function: Callable[..., Any] = entry if callable(entry) else _import_function(entry, folder)
    if not getattr(function, "__name__", "").isidentifier():
        raise InputError(
            f"the {kind} {entry!r} has no name to store its results under. Define it with def."
        )
    return function


def parameters(function: Callable[..., Any], kind: Kind) -> dict[str, inspect.Parameter]:
    """The keywords that a function takes after its leading arguments, by folded name."""
    leading = _LEADING[kind]
    try:
        signature = inspect.signature(function)
        bound = signature.bind_partial(*leading).arguments
    except (TypeError, ValueError):
        raise InputError(
            f"the {kind} {function.__name__} must take ({', '.join(leading)}) first."
        ) from None
    return {
        fold(name): parameter
        for name, parameter in signature.parameters.items()
        if name not in bound
        and parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    }


def capture(
    function: Callable[..., Any], kind: Kind, axes: Collection[str], fixed: Collection[str] = ()
) -> UserFunction:
    """Freeze a function as it is now, taking as axes those of its keywords that are in ``axes``."""
    name, keywords = function.__name__, parameters(function, kind)
    for key, parameter in keywords.items():
        if parameter.default is parameter.empty and key not in axes and key not in fixed:
            raise InputError(
                f"the {kind} {name} needs its parameter {parameter.name!r}. "
                "Give it values under [grid], or a default."
            )
    taken = {key: keywords[key].name for key in sorted(keywords) if key in axes}
    return UserFunction(name, taken, fingerprint(function), _pickle(function))


def _pickle(function: Callable[..., Any]) -> bytes:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _own_modules(function) if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    except Exception as error:
        raise InputError(
            f"{function.__name__} cannot be sent to workers: {error}. "
            "Open files and connections inside the function, not outside it."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _own_modules(function: Callable[..., Any]) -> list[ModuleType]:
    """The user's loaded source modules beside the function's, or in the working folder."""
    folders = {Path.cwd()}
    home = inspect.getmodule(function)
    if home is not None and is_users_own(home):
        folders.add(_import_root(home) or Path.cwd())
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and _import_root(module) in folders
        and is_users_own(module)
    ]


def _import_root(module: ModuleType) -> Path | None:
    file = vars(module).get("__file__")
    if not isinstance(file, str) or not file.endswith(".py"):
        return None
    path = Path(file).absolute()
    depth = module.__name__.count(".") + (path.name == "__init__.py")
    return path.parents[depth] if depth < len(path.parents) else None


def _import_function(entry: str, folder: Path) -> Any:
    module_name, _, attribute = (part.strip() for part in entry.rpartition(":"))
    search = [str(folder), str(Path.cwd())]
    sys.path[:0] = search
    try:
        importlib.invalidate_caches()
        module = _import_module(module_name, folder)
    except Exception as error:
        raise InputError(
            f"{entry!r}: importing {module_name} failed with {type(error).__name__}: {error}. "
            "Put the module beside the study file, or install it."
        ) from error
    finally:
        for added in search:
            sys.path.remove(added)
    function = getattr(module, attribute, None)
    if not callable(function):
        offered = [name for name, item in vars(module).items() if inspect.isfunction(item)]
        raise InputError(f"{entry!r}: {unknown_name('function', attribute, offered)}")
    return function


def _import_module(name: str, folder: Path) -> ModuleType:
    file = folder / (name if name.endswith(".py") else f"{name}.py")
    if not file.is_file():
        return importlib.import_module(name)
    # Run afresh from source: an import could return another study's module, or this one unedited.
    module = ModuleType(f"_mcengine_user_{file.stem}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    return module
