"""How near each hot kernel is to what BLAS gets from the same core."""

from collections.abc import Callable, Iterator

import numba
import numpy as np

from benchmarks.cells import Cell, Replicates
from benchmarks.markdown import figure, print_table
from benchmarks.speed import alternate
from mcengine.graphs.residual import Residual
from mcengine.spectra import dense, householder, layouts
from mcengine.spectra.basis import Basis
from mcengine.spectra.tiles import assemble

_STEPS = 25


def nearness() -> None:
    header = "kernel", "achieved", "limit", "limit measured by", "share"
    print_table("Kernels against the machine", header, _rows())


def _rows() -> Iterator[list[str]]:
    for n in 1024, 4096, 2**17:
        yield _sparse_step(n)
    yield _tiled_step(1024)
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


def _sparse_step(n: int) -> list[str]:
    """Bytes loaded and stored, against a dot product over a working set of the same size."""
    operator, _ = layouts.sliced(_residual(n, 12 / n))
    # An offset is followed by a pair of entries; the vector work moves 8.5 pairs a node.
    offsets = operator.offsets[: operator.ends[-1, -1]]
    moved = offsets.nbytes + 16 * offsets.size + 136 * n
    stream = np.ones((2, (offsets.nbytes + 72 * n) // 16))
    ours, peak = _beside_steps(operator, n, lambda: _dots(stream))
    rates = _STEPS * moved / ours, _STEPS * stream.nbytes / peak
    return _row(f"sparse Lanczos step, n = {n:,}", *rates, "GB/s", "ddot")


def _tiled_step(n: int) -> list[str]:
    square = np.ones((n // 2, n // 2))
    ours, gemm = _beside_steps(layouts.tiled(_residual(n, 0.3))[0], n, lambda: square @ square)
    rates = _STEPS * 4 * n**2 / ours, 2 * len(square) ** 3 / gemm
    return _row(f"tiled Lanczos step, n = {n:,}", *rates, "GFLOP/s", "dgemm")


def _beside_steps(operator: layouts.Operator, n: int, yardstick: Callable) -> list[float]:
    def steps() -> None:
        Basis(n, _STEPS).advance(operator, 0, _STEPS)

    steps(), yardstick()  # These compile.
    return alternate(steps, yardstick, rounds=5, seconds=0.5)


def _full_spectrum(n: int) -> Iterator[list[str]]:
    tiles = assemble(_residual(n, 0.1)).copy()
    double, square = np.empty(tiles.size), np.ones((n // 2, n // 2))
    single = square.astype(np.float32)
    rows = np.random.default_rng(0).standard_normal((n, n))
    room, band = dense._room(n), np.empty((2, n))
    householder.reduce(tiles, room.single_tiles, room.single_work, band)
    reducing, restoring, *gemms = alternate(
        lambda: householder.reduce(tiles, double, room.work, band),
        lambda: dense._restore(room.single_tiles, rows, room.single_panel),
        lambda: square @ square,
        lambda: single @ single,
        rounds=5,
        seconds=0.5,
    )
    dgemm, sgemm = (2 * len(square) ** 3 / seconds for seconds in gemms)
    name = f"tridiagonal reduction, n = {n:,}"
    yield _row(name, 4 / 3 * n**3 / reducing, dgemm, "GFLOP/s", "dgemm")
    yield _row(f"back-transformation, n = {n:,}", 2 * n**3 / restoring, sgemm, "GFLOP/s", "sgemm")


def _row(name: str, achieved: float, limit: float, unit: str, yardstick: str) -> list[str]:
    rates = (f"{figure(rate / 1e9)} {unit}" for rate in (achieved, limit))
    return [name, *rates, yardstick, f"{achieved / limit:.0%}"]
