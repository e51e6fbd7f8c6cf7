"""How near each hot kernel is to what BLAS gets from the same core."""

from collections.abc import Callable, Iterator

import numba
import numpy as np

from benchmarks.cells import Cell, Replicates
from benchmarks.markdown import figure, print_table
from benchmarks.speed import alternate
from mcengine.graphs.residual import Residual
from mcengine.spectra import dense, layouts
from mcengine.spectra.basis import Basis
from mcengine.spectra.tiles import assemble

_STEPS = 100


def nearness() -> None:
    header = "kernel", "achieved", "limit", "limit measured by", "share"
    print_table("Kernels against the machine", header, _rows())


def _rows() -> Iterator[list[str]]:
    for n, density in (1024, 0.01), (4096, 12 / 4096):
        yield _lanczos_step(f"sparse Lanczos step, n = {n}", layouts.sliced, _residual(n, density))
    yield _lanczos_step("dense Lanczos step, n = 1024", layouts.tiled, _residual(1024, 0.3))
    yield from _full_spectrum(1024)


def _residual(n: int, density: float) -> Residual:
    return Replicates(Cell("erdos_renyi", n, density, 2).study()).draw(0)[0]


@numba.njit
def _dots(stream: np.ndarray) -> float:
    """BLAS called from compiled code, since Python's overhead would hide its speed."""
    total = 0.0
    for _ in range(_STEPS):
        total += np.dot(stream[0], stream[1])
    return total


def _lanczos_step(name: str, layout: Callable, residual: Residual) -> list[str]:
    """Bytes loaded and stored, against a dot product over a working set of the same size."""
    n, (operator, _) = residual.graph.n, layout(residual)
    # An offset is followed by a pair of entries; the vector work moves 8.5 pairs a node.
    matrix_bytes = operator.offsets.nbytes + operator.tiles.nbytes
    moved = matrix_bytes + 16 * operator.offsets.size + 136 * n
    stream = np.ones((2, (matrix_bytes + 72 * n) // 16))

    _dots(stream)  # This line and the next compile.
    Basis(operator, n, 1).advance_to(1)
    ours, peak = alternate(
        lambda: Basis(operator, n, _STEPS).advance_to(_STEPS),
        lambda: _dots(stream),
        rounds=5,
        seconds=0.5,
    )
    return _row(name, _STEPS * moved / ours, _STEPS * stream.nbytes / peak, "GB/s", "ddot")


def _full_spectrum(n: int) -> Iterator[list[str]]:
    tiles = assemble(_residual(n, 0.1)).copy()
    single, square = np.empty(tiles.size, np.float32), np.ones((n, n), np.float32)
    rows = np.random.default_rng(0).standard_normal((n, n))
    reduced = dense._reduce(tiles, n, single.copy())
    reducing, restoring, gemm = alternate(
        lambda: dense._reduce(tiles, n, single),
        lambda: reduced.restore(rows),
        lambda: square @ square,
        rounds=5,
        seconds=0.5,
    )
    peak = 2 * n**3 / gemm
    yield _row(f"tridiagonal reduction, n = {n}", 4 / 3 * n**3 / reducing, peak, "GFLOP/s", "sgemm")
    yield _row(f"back-transformation, n = {n}", 2 * n**3 / restoring, peak, "GFLOP/s", "sgemm")


def _row(name: str, achieved: float, limit: float, unit: str, yardstick: str) -> list[str]:
    rates = (f"{figure(rate / 1e9)} {unit}" for rate in (achieved, limit))
    return [name, *rates, yardstick, f"{achieved / limit:.0%}"]
