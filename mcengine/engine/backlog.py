"""Which block runs next, and how long it is."""

import heapq
import math
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from mcengine._events import Advance, Notice
from mcengine.engine.costs import TURNS
from mcengine.engine.work import CellWork, HistoryWork, Work, failed_block
from mcengine.simulation.blocks import Block, describe_error
from mcengine.simulation.references import history_name
from mcengine.store.history import History
from mcengine.store.layout import MOST_VALUES, Layout
from mcengine.store.survey import Gap
from mcengine.store.writer import Writer
from mcengine.study.compilation import CompiledStudy
from mcengine.study.scenario import Scenario
from mcengine.study.seeds import content_key

#: Each block costs the driver, the scheduler and its worker about 30 ms between them.
_BLOCK_SECONDS = 4.0
_SHORTEST_BLOCK_SECONDS = 0.2
#: The driver's time for one block, with a margin, and the most that blocks grow to spare it.
_DRIVER_SECONDS, _LONGEST_BLOCK_SECONDS = 0.03, 30.0
#: The same for each value of a long chunk that a block makes it rewrite.
_REWRITING_SECONDS = 1.5e-7
_FEW_BLOCKS = 8
_SILENT_SECONDS = 45.0
_COMMITTING_THREADS = 8


def block_count(graphs: int, each: float, boundary: int, shortest: float) -> int:
    """About how many blocks one cell's graphs make, at ``each`` seconds a graph."""
    seconds = max(shortest, min(_BLOCK_SECONDS, each * graphs / TURNS))
    return math.ceil(graphs / _block_size(seconds, each, boundary))


def shortest_block(remaining_seconds: float, slots: int, layout: Layout) -> float:
    """Long enough that the driver serves every other worker meanwhile, or all that have work."""
    rewritten = min(layout.chunk * layout.width, MOST_VALUES)
    serving = max(_DRIVER_SECONDS, _REWRITING_SECONDS * rewritten)
    workers = min(slots, math.sqrt(remaining_seconds / serving))
    return min(max(_SHORTEST_BLOCK_SECONDS, workers * serving), _LONGEST_BLOCK_SECONDS)


def _block_size(seconds: float, each: float, room: int) -> int:
    """Near a chunk's end the ``room`` left in it is cut evenly, so that no short block remains."""
    size = max(1, int(seconds / each))
    parts = max(round(room / size), math.ceil(room * each / _LONGEST_BLOCK_SECONDS))
    return size if parts > _FEW_BLOCKS else math.ceil(room / parts)


def _commit(arrived: dict[Work, list[tuple[Gap, Block]]]) -> None:
    """No two cells share a file, so they can wait for the disk at the same time."""
    if len(arrived) == 1:
        Work.receive(*next(iter(arrived.items())))
        return
    with ThreadPoolExecutor(_COMMITTING_THREADS, "mcengine-commit") as threads:
        list(threads.map(Work.receive, arrived, arrived.values()))


class Backlog:
    """Histories first, then always the emptiest cell, so that a partial store covers the grid."""

    def __init__(self, study: CompiledStudy, writer: Writer, block_size: int | None) -> None:
        self._writer, self._history_length = writer, study.settings.history
        self._block_size = block_size
        self._histories: dict[tuple[str, int], HistoryWork] = {}
        self._open: list[Work] = []
        self._closed_count, self._closed_seconds = 0, 0.0
        self._speed = 1.0
        self._out: dict[tuple[Work, int], Gap] = {}
        self._heard = time.monotonic()
        self.cells: list[CellWork] = []
        design = writer.layout.design
        for point, scenario, share in zip(
            design.points, study.scenarios_for(design), design.shares(), strict=True
        ):
            null = None if point.null is None else self.cells[point.null]
            self.cells.append(CellWork(scenario, point, share, writer, null, self._history_for))
        self._open += self.cells
        self._open.sort(key=lambda work: (isinstance(work, CellWork), -work.guess))
        self._advance()

    @property
    def finished(self) -> bool:
        return not self._open

    def blocks(self, count: int, slots: int) -> Iterator[tuple[Work, Gap]]:
        """Up to ``count`` blocks that can start now."""
        if count <= 0:
            return
        remaining = self._remaining_seconds()
        longest = min(_BLOCK_SECONDS, remaining / (3 * slots))
        shortest = shortest_block(remaining, slots, self._writer.layout)
        untaken = sum(work.untaken * self._seconds(work) for work in self._open)
        waiting = [(work.filled, place, work) for place, work in enumerate(self._open) if work.gaps]
        heapq.heapify(waiting)
        while waiting and count:
            _, place, work = heapq.heappop(waiting)
            each = self._seconds(work)
            # The last blocks shrink, so that the workers finish together.
            seconds = min(longest, untaken / slots, each * len(work.share) / TURNS)
            size = self._block_size or _block_size(max(shortest, seconds), each, work.room)
            if (gap := work.take(size)) is not None:
                untaken -= (gap.stop - gap.start) * each
                count -= 1
                self._out[work, gap.start] = gap
                heapq.heappush(waiting, (work.filled, place, work))
                yield work, gap

    def most_at_once(self, slots: int) -> int:
        """How many of so many workers can still have a block at the same time."""
        return max(1, min(slots, sum(work.remaining for work in self._open)))

    def overdue(self) -> Iterator[Notice]:
        """Name the oldest block once all is silent: code that holds the GIL cannot name itself."""
        for (work, _), gap in list(self._out.items())[:1]:
            silence = time.monotonic() - self._heard
            if work.measured is None or work.scenario.timeout is not None:
                return
            if silence > max(_SILENT_SECONDS, 20 * work.measured * (gap.stop - gap.start)):
                self._heard = math.inf
                yield Notice(
                    f"Nothing has finished for {silence:.0f} s. The oldest block is replicates "
                    f"{gap.start} to {gap.stop - 1} of {work.scenario.label}. Unless it is waiting "
                    "for a worker, one of them may hang: set timeout in the study to go past it."
                )

    def receive(self, results: Sequence[tuple[tuple[Work, Gap], Block | Exception]]) -> None:
        arrived: dict[Work, list[tuple[Gap, Block]]] = {}
        self._heard = time.monotonic()
        for (work, gap), result in results:
            self._out.pop((work, gap.start), None)
            if isinstance(result, Exception):
                if gap.stop - gap.start > 1:
                    # Halving finds the one replicate that takes its worker down.
                    middle = (gap.start + gap.stop) // 2
                    work.put_back(gap._replace(start=middle))
                    work.put_back(gap._replace(stop=middle))
                    work.in_flight -= 1
                    continue
                result = failed_block(gap, work.subject(gap).width, describe_error(result))
            arrived.setdefault(work, []).append((gap, result))
        _commit(arrived)
        for work in arrived:
            if work.measured is not None:
                self._speed = 0.8 * self._speed + 0.2 * min(work.measured / work.guess, 10.0)
        self._advance()

    def progress(self) -> Advance:
        done = self._closed_count + sum(work.done for work in self._open)
        spent = self._closed_seconds + sum(work.done * self._seconds(work) for work in self._open)
        total = done + sum(work.remaining for work in self._open)
        return Advance(done, total, spent / (spent + self._remaining_seconds() or 1.0))

    def _seconds(self, work: Work) -> float:
        return work.measured or work.guess * self._speed

    def _remaining_seconds(self) -> float:
        return sum(work.remaining * self._seconds(work) for work in self._open)

    def _advance(self) -> None:
        # A null sorts before the cells that wait for it, so one pass settles them all.
        for work in list(self._open):
            work.advance()
            if work.finished:
                self._closed_count += work.done
                self._closed_seconds += work.done * self._seconds(work)
                self._open.remove(work)

    def _history_for(self, scenario: Scenario, m: int, widest: int) -> HistoryWork:
        name = history_name(scenario, self._writer.layout.settings)
        background = content_key(name)
        if (background, m) not in self._histories:
            history = History.choose(self._writer, name, self._history_length, m, widest)
            if (background, history.width) not in self._histories:
                self._histories[background, history.width] = work = HistoryWork(scenario, history)
                self._open.insert(0, work)
            self._histories[background, m] = self._histories[background, history.width]
        return self._histories[background, m]
