"""Imports point down the list of packages, and never in a circle."""

import ast
import graphlib
from pathlib import Path

import pytest

import mcengine

ROOT = Path(mcengine.__file__).parent
#: From the bottom up. Packages on one level do not import each other.
LEVELS = [
    ["_hardware"],
    *(["graphs"], ["spectra"], ["statistics"], ["networks"], ["study"], ["simulation"]),
    *(["store"], ["analysis"], ["cluster"], ["engine"], ["report"]),
    *(["detection", "monitoring", "paper"], ["cli"]),
]
LEVEL = {package: level for level, packages in enumerate(LEVELS) for package in packages}
MODULES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in ROOT.rglob("*.py")
}


def imported_by(module):
    """Every module that is named in an import, even inside a function or for types alone."""
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in named)


def test_every_package_has_a_level():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LEVEL)


@pytest.mark.parametrize("package", LEVEL)
def test_imports_point_down(package):
    others = [other for other in LEVEL if other != package and LEVEL[other] >= LEVEL[package]]
    forbidden = [f"mcengine.{other}." for other in others]
    if LEVEL[package] < LEVEL["store"]:
        forbidden += ["dask.", "distributed.", "xarray.", "zarr."]
    own = [module for module in MODULES if f"{module}.".startswith(f"mcengine.{package}.")]
    imports = {(module, name) for module in own for name in imported_by(module)}
    assert imports
    assert not {pair for pair in imports if f"{pair[1]}.".startswith(tuple(forbidden))}


def test_there_is_no_circle():
    # The package itself imports its public names only when they are used.
    inner = MODULES.keys() - {"mcengine"}
    graph = {module: inner.intersection(imported_by(module)) for module in inner}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == inner
