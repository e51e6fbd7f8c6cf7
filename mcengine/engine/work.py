"""The work that remains for one history or one cell, handed out block by block."""

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.engine import costs
from mcengine.engine.sealing import ChunkPlan, Sealed
from mcengine.simulation.blocks import Block, HistoryGraphs, Replicates
from mcengine.simulation.evaluation import function_of, statistic_column, without_step
from mcengine.simulation.references import fit_reference, history_need
from mcengine.store import stopping, usage
from mcengine.store.history import ROWS, History
from mcengine.store.survey import Gap, gaps, statuses, survey
from mcengine.store.writer import Writer
from mcengine.study.design import DISTINCT, Column, DesignPoint, is_missing, is_undefined
from mcengine.study.scenario import Scenario

#: Until each of a cell's tests has a success, only this many of its replicates are tried.
PROBE = 20


class Work(ABC):
    """A block never crosses a multiple of ``boundary``, so that it rewrites one chunk."""

    def __init__(self, scenario: Scenario, share: range, boundary: int) -> None:
        self.scenario, self.share, self.boundary = scenario, share, boundary
        self.guess = costs.replicate_seconds(scenario)
        self.measured: float | None = None
        self.gaps: deque[Gap] = deque()
        self.done = self.remaining = self.in_flight = 0

    @property
    def finished(self) -> bool:
        return not self.remaining

    @property
    def untaken(self) -> int:
        """The remaining replicates that are in no block yet."""
        return sum(gap.stop - gap.start for gap in self.gaps)

    @property
    def room(self) -> int:
        """The replicates from the start of the next block to the end of its chunk."""
        return self.boundary - (self.gaps[0].start % self.boundary if self.gaps else 0)

    def add(self, more: Sequence[Gap]) -> None:
        for gap in more:
            self.remaining += gap.stop - gap.start
            if self.gaps and self.gaps[-1][1:] == (gap.start, gap.columns):
                self.gaps[-1] = self.gaps[-1]._replace(stop=gap.stop)
            else:
                self.gaps.append(gap)

    def abandon(self) -> None:
        self.remaining -= self.untaken
        self.gaps.clear()

    def limit(self) -> int | None:
        """The replicate before which blocks must stop for now, if there is one."""
        return None

    def take(self, size: int) -> Gap | None:
        if not self.gaps:
            return None
        gap, limit = self.gaps[0], self.limit()
        stop = min(gap.stop, gap.start + min(size, self.room), gap.stop if limit is None else limit)
        if stop <= gap.start:
            return None
        self.gaps.popleft()
        self.put_back(gap._replace(start=stop))
        self.in_flight += 1
        return gap._replace(stop=stop)

    def put_back(self, gap: Gap) -> None:
        if gap.start < gap.stop:
            self.gaps.appendleft(gap)

    def receive(self, results: Sequence[tuple[Gap, Block]]) -> None:
        self.commit(results)
        for gap, block in results:
            self.in_flight -= 1
            self.done += len(block.values)
            self.remaining -= len(block.values)
            self.put_back(gap._replace(start=block.stop))
            if block.seconds is not None:
                self.measured = block.seconds

    def advance(self) -> None:  # noqa: B027  (a history has nothing to decide)
        """Decide whatever can be decided now that more has been committed."""

    def chunk_plan(self, gap: Gap) -> ChunkPlan | None:
        """How a worker is to encode a block, if the block completes its chunks."""
        return None

    @abstractmethod
    def subject(self, gap: Gap) -> Replicates | HistoryGraphs:
        """What a worker is to compute for each replicate of a block."""

    @property
    @abstractmethod
    def filled(self) -> float:
        """The part of its share that lies before its next block. The emptiest goes first."""

    @abstractmethod
    def commit(self, results: Sequence[tuple[Gap, Block]]) -> None: ...


class HistoryWork(Work):
    def __init__(self, scenario: Scenario, history: History) -> None:
        super().__init__(replace(scenario, steps=None), range(history.length), ROWS)
        self.history = history
        self.error: str | None = None
        self._references: dict[Column, Any] = {}
        self.add(gaps(0, history.missing()[:, None], [Column("norms")]))

    @property
    def filled(self) -> float:
        return -1.0  # Cells are waiting for it.

    def subject(self, gap: Gap) -> HistoryGraphs:
        return HistoryGraphs(self.scenario, self.history.width)

    def commit(self, results: Sequence[tuple[Gap, Block]]) -> None:
        for _, block in results:
            self.history.fill(block.start, block.values)
            for number, text in block.errors.items():
                self.error = self.error or f"history graph {number} failed: {text}"

    def advance(self) -> None:
        if self.error:
            self.abandon()

    def reference(self, column: Column) -> Any:
        if self.error:
            return RuntimeError(self.error)
        if column not in self._references:
            self._references[column] = fit_reference(self.scenario, column, self.history.norms())
        return self._references[column]


class CellWork(Work):
    def __init__(
        self,
        scenario: Scenario,
        point: DesignPoint,
        share: range,
        writer: Writer,
        null: "CellWork | None",
        history_for: Callable[[Scenario, int, int], HistoryWork],
    ) -> None:
        super().__init__(scenario, share, writer.layout.chunk)
        self.point, self.writer, self.design = point, writer, writer.layout.design
        self.reached = share.start
        #: The tests that failed on all of the probe, and were tried no further.
        self.given_up: set[str] = set()
        self._null = null if stopping.waits_for_null(self.design, point) else None
        self._history_for = history_for
        self._histories: dict[Column, HistoryWork] = {}
        self._stopped = not share
        self._columns = self.design.columns(point)
        self._function = {
            c: function_of(scenario, c) for c in self._columns if c.variable != DISTINCT
        }
        self._unproven = set(self._function.values())
        self._extend(stopping.first_checkpoint(self.design, share))

    @property
    def finished(self) -> bool:
        return self._stopped

    @property
    def filled(self) -> float:
        return (self.gaps[0].start - self.share.start) / len(self.share) if self.gaps else 1.0

    @property
    def is_abandoned(self) -> bool:
        return self.given_up == set(self._function.values())

    def limit(self) -> int | None:
        if not all(history.finished for history in self._histories.values()):
            return 0
        return self.share.start + PROBE if self._unproven else None

    def advance(self) -> None:
        while not self._stopped and not self.in_flight:
            if self._unproven and all(gap.start >= self.share.start + PROBE for gap in self.gaps):
                self._give_up()
            if self.gaps or (self._null is not None and not self._null.finished):
                return
            null_reached = None if self._null is None else self._null.reached
            checkpoint = not self.is_abandoned and stopping.next_checkpoint(
                self.writer, self.design, self.point, self.reached, null_reached
            )
            if checkpoint:
                self._extend(checkpoint)
            else:
                self._stopped = True

    def _give_up(self) -> None:
        self.given_up, self._unproven = self._unproven, set()
        left = list(self.gaps)
        self.abandon()
        self._add_live(left)

    def _add_live(self, more: Sequence[Gap]) -> None:
        for gap in more if not self.is_abandoned else ():
            live = tuple(c for c in gap.columns if self._function.get(c) not in self.given_up)
            self.add([gap._replace(columns=live)] if live else [])

    def subject(self, gap: Gap) -> Replicates:
        columns = self._computed(gap)
        needed = {self._own_column(column) for column in columns} & self._histories.keys()
        return Replicates(
            self.scenario, columns, {c: self._histories[c].reference(c) for c in needed}
        )

    def chunk_plan(self, gap: Gap) -> ChunkPlan | None:
        layout, columns = self.writer.layout, self._computed(gap)
        chunk, row = divmod(gap.start, self.boundary)
        end = min((chunk + 1) * self.boundary, layout.replicates)
        if row > PROBE or gap.stop != end or len(columns) != len(self._columns) or self._unproven:
            return None
        head = np.empty((0, len(columns)))
        if row:
            position = layout.positions(self.point.cell)[0]
            head = self.writer.table(position, columns, chunk)[:row].copy()
        return None if is_missing(head).any() else ChunkPlan.of(layout, columns, head)

    def commit(self, results: Sequence[tuple[Gap, Block]]) -> None:
        """Blocks that arrive together and share a chunk are written together."""
        groups: dict[tuple[int, tuple[Column, ...]], list[Block]] = {}
        for gap, block in results:
            chunk = gap.start // self.boundary
            if isinstance(block, Sealed):
                self._write_sealed(chunk, block)
            else:
                groups.setdefault((chunk, self._computed(gap)), []).append(block)
        for (chunk, columns), blocks in groups.items():
            self._write(chunk, columns, blocks)
        blocks = [block for _, block in results]
        seconds = [(*each, len(b.values)) for b in blocks for each in b.test_seconds.items()]
        usage.record(
            self.writer, self.point, seconds, [w for b in blocks for w in b.warnings.items()]
        )

    def _write_sealed(self, chunk: int, block: Sealed) -> None:
        self.writer.record_errors(self.point, block.start, np.ones(len(block.values), bool), {})
        for position in self.writer.layout.positions(self.point.cell):
            for name, data in block.files.items():
                self.writer.fill_encoded(name, position, chunk, data)

    def _write(self, chunk: int, columns: Sequence[Column], blocks: Sequence[Block]) -> None:
        writer, first = self.writer, chunk * self.boundary
        start, stop = min(block.start for block in blocks), max(block.stop for block in blocks)
        table = np.full((stop - start, len(columns)), np.nan, order="F")
        tried = np.zeros(stop - start, dtype=bool)
        errors: dict[int, str] = {}
        for block in blocks:
            rows = slice(block.start - start, block.stop - start)
            table[rows], tried[rows] = block.values, True
            errors |= block.errors
        lacking: NDArray[Any] = is_missing(table)
        self._prove(columns, lacking)
        failed = np.asarray(lacking.any(axis=1))
        writer.record_errors(self.point, start, tried, errors)
        span = slice(start - first, stop - first)
        marked = np.pad(tried, (span.start, self.boundary - span.stop))
        for position in writer.layout.positions(self.point.cell):
            writer.fill(position, columns, chunk, table, span.start)
            is_whole = len(columns) == len(self._columns)
            whole = table if is_whole else writer.table(position, self._columns, chunk)[span]
            status = statuses(is_missing(whole), is_undefined(whole), failed)
            writer.mark(position, chunk, marked, status[tried])

    def _prove(self, columns: Sequence[Column], lacking: NDArray[np.bool_]) -> None:
        if self._unproven:
            succeeded = itertools.compress(columns, np.asarray(~lacking.all(axis=0)))
            self._unproven -= {self._function.get(column) for column in succeeded}

    def _computed(self, gap: Gap) -> tuple[Column, ...]:
        """Whatever decomposes also notes repeated eigenvalues: it may look deeper than before."""
        variables = self.design.variables
        decomposes = DISTINCT in variables and any(
            variables[c.variable].decomposes for c in gap.columns
        )
        if decomposes and Column(DISTINCT) not in gap.columns:
            return (*gap.columns, Column(DISTINCT))
        return gap.columns

    def _own_column(self, column: Column) -> Column:
        return statistic_column(self.scenario, without_step(self.scenario, column))

    def _extend(self, checkpoint: int) -> None:
        lacking: set[Column] = set()
        for part in survey(self.writer, self.point, self._columns, self.reached, checkpoint):
            self._add_live(found := part.gaps)
            lacking.update(column for gap in found for column in gap.columns)
            if not part.is_blank:
                self._prove(self._columns, part.lacking)
        self.reached = checkpoint
        needs = {
            c: history_need(self.scenario, c) for c in set(map(self._own_column, self._columns))
        }
        for column in set(map(self._own_column, lacking)):
            if m := needs[column]:
                self._histories[column] = self._history_for(self.scenario, m, max(needs.values()))


def failed_block(gap: Gap, width: int, error: str) -> Block:
    values = np.full((gap.stop - gap.start, width), np.nan)
    return Block(gap.start, values, dict.fromkeys(range(gap.start, gap.stop), error))
