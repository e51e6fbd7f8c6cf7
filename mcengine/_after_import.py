"""Extending another library once it is imported, without paying to import it ourselves."""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import ModuleType


def import_after(library: str, extension: str) -> None:
    """Import the module ``extension`` as soon as ``library`` is loaded, which may be now."""
    if library in sys.modules:
        importlib.import_module(extension)
    else:
        sys.meta_path.insert(0, _Watcher(library, extension))


class _Watcher:
    def __init__(self, library: str, extension: str) -> None:
        self._library, self._extension = library, extension
        self._asking_others = False

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name != self._library or self._asking_others:
            return None
        self._asking_others = True
        try:
            spec = importlib.util.find_spec(name)
        finally:
            self._asking_others = False
        if spec is not None and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(name, spec.loader.path, self._extension)
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, extension: str) -> None:
        super().__init__(name, path)
        self._extension = extension

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        importlib.import_module(self._extension)
