"""Which block runs next, and how long it is."""

from collections.abc import Iterator, Sequence

from mcengine.engine.events import Advance
from mcengine.engine.jobs import CellJob, HistoryJob, Job, failed_block
from mcengine.engine.tasks import Block, describe_error
from mcengine.results.history import History
from mcengine.results.survey import Gap
from mcengine.results.writer import Writer
from mcengine.study.definition import CompiledStudy
from mcengine.study.recipe import Recipe
from mcengine.study.seeds import content_key

BLOCK_SECONDS = 2.0
_SHORTEST_BLOCK_SECONDS = 0.2


class Schedule:
    """Histories first, then the costliest cells, so that the run ends on short blocks."""

    def __init__(self, study: CompiledStudy, writer: Writer, block_size: int | None) -> None:
        self._writer, self._history_length = writer, study.settings.history
        self._block_size = block_size
        self._histories: dict[tuple[str, int], HistoryJob] = {}
        self._open: list[Job] = []
        self._closed_count, self._closed_seconds = 0, 0.0
        self._speed = 1.0
        self.cells: list[CellJob] = []
        for request, recipe in zip(study.plan.requests, study.recipes, strict=True):
            null = None if request.null is None else self.cells[request.null]
            self.cells.append(CellJob(recipe, request, writer, null, self._history_for))
        self._open += self.cells
        self._open.sort(key=lambda job: (isinstance(job, CellJob), -job.guess))
        self._advance()

    @property
    def finished(self) -> bool:
        return not self._open

    def blocks(self, count: int, slots: int) -> Iterator[tuple[Job, Gap]]:
        """Up to ``count`` blocks that can start now."""
        if count <= 0:
            return
        longest = min(BLOCK_SECONDS, self._remaining_seconds() / (3 * slots))
        untaken = sum(job.untaken * self._seconds(job) for job in self._open)
        for job in self._open:
            while True:
                # The last blocks shrink, so that the workers finish together.
                seconds = max(_SHORTEST_BLOCK_SECONDS, min(longest, untaken / slots))
                gap = job.take(self._block_size or max(1, int(seconds / self._seconds(job))))
                if gap is None:
                    break
                untaken -= (gap.stop - gap.start) * self._seconds(job)
                yield job, gap
                if (count := count - 1) == 0:
                    return

    def receive(self, results: Sequence[tuple[tuple[Job, Gap], Block | Exception]]) -> None:
        arrived: dict[Job, list[tuple[Gap, Block]]] = {}
        for (job, gap), result in results:
            if isinstance(result, Exception):
                if gap.stop - gap.start > 1:
                    # Halving finds the one replicate that takes its worker down.
                    middle = (gap.start + gap.stop) // 2
                    job.put_back(gap._replace(start=middle))
                    job.put_back(gap._replace(stop=middle))
                    job.in_flight -= 1
                    continue
                result = failed_block(gap, job.width(gap), describe_error(result))
            arrived.setdefault(job, []).append((gap, result))
        for job, blocks in arrived.items():
            job.receive(blocks)
            if job.measured is not None:
                self._speed = 0.8 * self._speed + 0.2 * min(job.measured / job.guess, 10.0)
        self._advance()

    def progress(self) -> Advance:
        done = self._closed_count + sum(job.done for job in self._open)
        spent = self._closed_seconds + sum(job.done * self._seconds(job) for job in self._open)
        total = done + sum(job.remaining for job in self._open)
        return Advance(done, total, spent / (spent + self._remaining_seconds() or 1.0))

    def _seconds(self, job: Job) -> float:
        return job.measured or job.guess * self._speed

    def _remaining_seconds(self) -> float:
        return sum(job.remaining * self._seconds(job) for job in self._open)

    def _advance(self) -> None:
        # A null sorts before the cells that wait for it, so one pass settles them all.
        for job in list(self._open):
            job.advance()
            if job.finished:
                self._closed_count += job.done
                self._closed_seconds += job.done * self._seconds(job)
                self._open.remove(job)

    def _history_for(self, recipe: Recipe, m: int, widest: int) -> HistoryJob:
        background = content_key(recipe.background)
        if (background, m) not in self._histories:
            history = History.choose(
                self._writer, recipe.background, self._history_length, m, widest
            )
            if (background, history.width) not in self._histories:
                self._histories[background, history.width] = job = HistoryJob(recipe, history)
                self._open.insert(0, job)
            self._histories[background, m] = self._histories[background, history.width]
        return self._histories[background, m]
