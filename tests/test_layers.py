import ast
from pathlib import Path

import pytest

import mcengine

LAYERS = ["graphs", "spectra", "statistics", "networks", "study", "results", "engine", "report"]
LAYERS += ["detection", "paper", "cli"]
NUMERICAL = LAYERS[:4]


def imported_by(package):
    for path in (Path(mcengine.__file__).parent / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_imports_point_down(package):
    forbidden = [f"mcengine.{above}." for above in LAYERS[LAYERS.index(package) + 1 :]]
    if package in NUMERICAL:
        forbidden += ["dask.", "distributed.", "xarray.", "zarr."]
    names = set(imported_by(package))
    assert names
    assert not {name for name in names if f"{name}.".startswith(tuple(forbidden))}
