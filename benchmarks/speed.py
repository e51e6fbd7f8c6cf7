"""One replicate on one thread, mcengine beside the peer: from drawing to the statistics."""

import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cells import BINARY, PAPER_DENSITIES, PAPER_SIZES, Cell, Replicates, default_m
from benchmarks.markdown import figure, print_table
from benchmarks.peer import Peer

HEADLINE = [
    Cell(model, n, density, count)
    for count in (2, 50, 1024)
    for n, density in ((1024, 0.01), (4096, 12 / 4096))
    for model in BINARY
    if count != 1024 or n == 1024
]
_TURN_SECONDS = 0.06


class Race(NamedTuple):
    """Median seconds, the peer's solver, and the quartiles of the rounds' ratios."""

    ours: float
    peer: float
    method: str
    low: float
    ratio: float
    high: float


def alternate(*contenders: Callable[[], object], rounds: int, seconds: float) -> list[float]:
    """Each one's median CPU seconds a call, over rounds in which they take turns."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, own in zip(contenders, times, strict=True):
            began, calls = time.thread_time(), 0
            while (spent := time.thread_time() - began) < seconds / rounds or not calls:
                contender()
                calls += 1
            own.append(spent / calls)
    return [statistics.median(own) for own in times]


def race(cells: list[Cell], rounds: int, tries: int) -> Iterator[Race]:
    """Every round visits every cell, so that a busy spell of the host falls on all alike."""
    pairs = [(Replicates(cell.study()), Peer(*cell, tries)) for cell in cells]
    for ours, _ in pairs:
        ours()  # Compiles.
    times = np.array(
        [
            [alternate(*pair, rounds=1, seconds=_TURN_SECONDS) for pair in pairs]
            for _ in range(rounds)
        ]
    )
    for (_, peer), (our_times, peer_times) in zip(pairs, times.transpose(1, 2, 0), strict=True):
        quartiles = np.quantile(peer_times / our_times, [0.25, 0.5, 0.75])
        yield Race(np.median(our_times), np.median(peer_times), peer.method, *quartiles)


def headline() -> None:
    def rows() -> Iterator[list[object]]:
        for cell, found in zip(HEADLINE, race(HEADLINE, rounds=50, tries=25), strict=True):
            times = figure(1e3 * found.ours), figure(1e3 * found.peer), found.method
            ratios = f"{found.ratio:.1f}x", f"{found.low:.1f}–{found.high:.1f}"
            yield [cell.work, cell.model, cell.n, f"{cell.density:.2g}", *times, *ratios]

    header = "work", "model", "n", "density", "mcengine, ms", "peer, ms", "peer's solver"
    print_table("One replicate", [*header, "ratio", "quartiles"], rows())


def paper() -> None:
    ratios: dict[Cell, float] = {}

    def rows() -> Iterator[list[object]]:
        for model, densities in PAPER_DENSITIES.items():
            for density in densities:
                row: list[object] = [model, density]
                for n in PAPER_SIZES:
                    cells = [Cell(model, n, density, count) for count in (2, default_m(n), n)]
                    for cell, found in zip(cells, race(cells, rounds=5, tries=3), strict=True):
                        ratios[cell] = found.ratio
                    row.append(" / ".join(f"{ratios[cell]:.1f}" for cell in cells))
                yield row

    title = "Every cell of the paper: ratios for chi-square / default m / m = n"
    print_table(title, ["model", "density", *(f"n = {n}" for n in PAPER_SIZES)], rows())
    others = {cell: ratio for cell, ratio in ratios.items() if cell not in HEADLINE}
    worst = min(others, key=others.__getitem__)
    print(
        f"\nOver the {len(others)} cells that are not in the first table, the geometric mean is "
        f"{statistics.geometric_mean(others.values()):.1f}x. The least is {others[worst]:.1f}x "
        f"({worst.model}, n = {worst.n}, density {worst.density}, {worst.work})."
    )


def large(n: int = 2**17) -> None:
    def rows() -> Iterator[list[object]]:
        for count in 2, 50:
            cell, row = Cell("erdos_renyi", n, 12 / n, count), []
            for is_peer in False, True:
                # A fork of a small server, since a spawned process inherits our peak memory.
                with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
                    row.append(pool.submit(_once, cell, is_peer).result())
            (ours, our_bytes), (peer, peer_bytes) = row
            times = figure(ours), figure(peer), f"{peer / ours:.1f}x"
            yield [cell.work, *times, f"{our_bytes / 1e9:.2f}", f"{peer_bytes / 1e9:.2f}"]

    header = "work", "mcengine, s", "peer, s", "ratio", "mcengine, peak GB", "peer, peak GB"
    print_table(f"One Erdős–Rényi replicate, n = {n:,}, degree 12", header, rows())


def _once(cell: Cell, is_peer: bool) -> tuple[float, int]:
    import resource  # Not on Windows, where the other sections still run.

    threadpool_limits(1)
    if is_peer:
        replicate = Peer(*cell)
    else:
        Replicates(Cell(cell.model, 2**16, 2 / 2**16, 2).study())()  # Compiles.
        Replicates(cell._replace(n=1024, density=0.01).study())()
        replicate = Replicates(cell.study())
    began = time.thread_time()
    replicate()
    seconds, peak = time.thread_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024)
