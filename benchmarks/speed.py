"""One replicate on one thread, mcengine beside the peers: from drawing to the statistics."""

import multiprocessing
import statistics
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import other_peers
from benchmarks.cells import BINARY, PAPER_DENSITIES, PAPER_SIZES, Cell, Replicates, default_m
from benchmarks.markdown import figure, print_table
from benchmarks.peer import Peer
from mcengine._threads import with_product_threads

_TURN_SECONDS = 0.04
#: The groups of the paper's cells that are summarised.
GROUPS: dict[str, Callable[[Cell], bool]] = {
    "all": lambda cell: True,
    "chi-square": lambda cell: cell.count == 2,
    "chi-square, dense and count": lambda cell: (
        cell.count == 2 and (cell.density == 0.3 or cell.model not in BINARY)
    ),
    "chi-square, n = 128": lambda cell: cell.count == 2 and cell.n == 128,
    "default m": lambda cell: 2 < cell.count < cell.n,
    "m = n": lambda cell: cell.count == cell.n,
}


class Race(NamedTuple):
    """Our median seconds, and the medians of the rounds' ratios."""

    seconds: float
    over_scipy: float
    over_fastest: float
    #: The solver of the fastest peer.
    fastest: str


def alternate(*contenders: Callable[[], object], rounds: int, seconds: float) -> list[float]:
    """Each one's median CPU seconds a call or replicate, over rounds in which they take turns."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for contender, own in zip(contenders, times, strict=True):
            began, calls = time.thread_time(), 0
            while (spent := time.thread_time() - began) < seconds / rounds or not calls:
                calls += _replicates_in(contender)
            own.append(spent / calls)
    return [statistics.median(own) for own in times]


def _replicates_in(contender: Callable[[], object]) -> int:
    """Call it once."""
    done = contender()
    return done if isinstance(contender, Replicates) else 1


def race(cells: list[Cell], rounds: int, tries: int) -> Iterator[Race]:
    """Every round visits every cell, so that a busy spell of the host falls on all alike."""
    fields = []
    for cell in cells:
        ours, scipy = Replicates(cell.study()), Peer(*cell, tries)
        others = other_peers.draws(*cell[:3]), other_peers.solvers(cell.n, cell.count)
        ours()  # Compiles.
        fields.append(list(dict.fromkeys([ours, scipy, scipy.improved(*others, tries)])))
    times = [
        [alternate(*field, rounds=1, seconds=_TURN_SECONDS) for field in fields]
        for _ in range(rounds)
    ]
    for field, own in zip(fields, zip(*times, strict=True), strict=True):
        table = np.array(own)
        ratios = np.median(table[:, 1:] / table[:, :1], axis=0)
        best = int(ratios.argmin())
        yield Race(np.median(table[:, 0]), ratios[0], ratios[best], field[1 + best].method)


def paper(rounds: int = 9, tries: int = 3) -> None:
    pairs = [(model, density) for model, own in PAPER_DENSITIES.items() for density in own]
    races: dict[Cell, Race] = {}

    def cells_of(model: str, density: float, n: int) -> list[Cell]:
        return [Cell(model, n, density, count) for count in (2, default_m(n), n)]

    for n in PAPER_SIZES:
        cells = [cell for pair in pairs for cell in cells_of(*pair, n)]
        races.update(zip(cells, race(cells, rounds, tries), strict=True))

    def entry(cells: list[Cell]) -> str:
        return " / ".join(f"{races[cell].over_scipy:.1f}" for cell in cells)

    rows = ([*pair, *(entry(cells_of(*pair, n)) for n in PAPER_SIZES)] for pair in pairs)
    title = "Every cell of the paper: ratios to SciPy for chi-square / default m / m = n"
    print_table(title, ["model", "density", *(f"n = {n}" for n in PAPER_SIZES)], rows)
    header = "cells", "number", "over SciPy: mean", "least", "over the fastest peer: mean", "least"
    summaries = (
        [name, *_summary([found for cell, found in races.items() if belongs(cell)])]
        for name, belongs in GROUPS.items()
    )
    print_table("Geometric means and least ratios", header, summaries)
    winners = Counter(found.fastest for found in races.values()).most_common()
    print("\nThe fastest peer:", "; ".join(f"{name} in {cells}" for name, cells in winners))


def _summary(races: list[Race]) -> Iterator[object]:
    yield len(races)
    for ratios in [found.over_scipy for found in races], [found.over_fastest for found in races]:
        yield from (f"{statistics.geometric_mean(ratios):.1f}x", f"{min(ratios):.1f}x")


def sparse() -> None:
    cells = [Cell(model, 4096, 12 / 4096, count) for count in (2, 50) for model in BINARY]
    rows = (
        [cell.work, cell.model, figure(1e3 * seconds), f"{scipy:.1f}x", f"{best:.1f}x ({name})"]
        for cell, (seconds, scipy, best, name) in zip(cells, race(cells, 7, 3), strict=True)
    )
    header = "work", "model", "mcengine, ms", "over SciPy", "over the fastest peer"
    print_table("One replicate, n = 4,096, degree 12", header, rows)


def large(n: int = 2**17, counts: tuple[int, ...] = (2, 50)) -> None:
    def rows() -> Iterator[list[object]]:
        for count in counts:
            cell = Cell("erdos_renyi", n, 12 / n, count)
            _apart(_compile, cell)
            solvers = ["mcengine", "eigsh", *(other_peers.solvers(n, count) if count == 2 else {})]
            # Graphs differ twofold in the steps that they take, and so does the host in speed.
            rounds = 5 if count == 2 and n <= 2**17 else 1
            found = np.array(
                [[_apart(_measure, cell, each, turn) for each in solvers] for turn in range(rounds)]
            )
            seconds, peaks = found[..., 0].mean(axis=0), found[..., 1].max(axis=0)
            for solver, own, peak in zip(solvers, seconds, peaks, strict=True):
                yield [cell.work, solver, figure(own), f"{own / seconds[0]:.1f}x", f"{peak:.2f}"]

    header = "work", "solver", "seconds", "over mcengine's", "peak memory, GB"
    print_table(f"One Erdős–Rényi replicate, n = {n:,}, degree 12", header, rows())


def threads(n: int = 2**17, rounds: int = 5) -> None:
    """One replicate of the same graph, with one thread and with two. By the wall clock."""

    def seconds(cell: Cell, seed: int, count: int) -> float:
        replicate, began = Replicates(cell.study(seed=seed)), time.perf_counter()
        with_product_threads(count, replicate)
        return time.perf_counter() - began

    def rows() -> Iterator[list[object]]:
        for cell in (Cell("erdos_renyi", n, 12 / n, count) for count in (2, 50)):
            seconds(cell, 0, 2)  # Compiles.
            one, two = np.transpose(
                [[seconds(cell, 1 + turn, count) for count in (1, 2)] for turn in range(rounds)]
            )
            yield [
                cell.work,
                *(figure(np.median(t)) for t in (one, two)),
                f"{np.median(one / two):.2f}x",
            ]

    header = "work", "one thread, s", "two threads, s", "ratio"
    print_table(f"Threads inside an Erdős–Rényi replicate, n = {n:,}, degree 12", header, rows())


def _apart(function: Callable, *arguments: object) -> Any:
    """In a fork of a small server, since a spawned process inherits our peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def _compile(cell: Cell) -> None:
    """The smallest graph that takes the same kernels as a large one."""
    Replicates(Cell(cell.model, 2**16, 12 / 2**16, 2).study())()
    Replicates(cell._replace(n=1024, density=0.01).study())()


def _measure(cell: Cell, solver: str, turn: int) -> tuple[float, float]:
    """The mean seconds of a few graphs, and the peak GB of the whole process."""
    import resource  # Not on Windows, where the other sections still run.

    if solver == "mcengine":
        _compile(cell)  # Loads the kernels.
        replicate = Replicates(cell.study(seed=1 + turn))
    else:
        replicate = Peer(*cell)
        replicate.rng = np.random.default_rng(1 + turn)
        replicate.solve = (other_peers.solvers(cell.n, cell.count)).get(solver, replicate.solve)
    graphs = 3 if cell.count == 2 and cell.n <= 2**17 else 1
    with threadpool_limits(1):
        began, done = time.thread_time(), 0
        while done < graphs:
            done += _replicates_in(replicate)
    seconds, peak = time.thread_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds / done, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
