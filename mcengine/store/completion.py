"""How much of its latest study a store holds."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from mcengine.store import stopping, usage
from mcengine.store.layout import DONE, FAILED, NOT_RUN
from mcengine.store.locations import StoreLike, as_store_path
from mcengine.store.reader import Store
from mcengine.store.survey import Survey, survey
from mcengine.study.design import DesignPoint, describe

_ERRORS_A_CELL = 3


@dataclass(frozen=True, kw_only=True)
class Completion:
    """The replicates of a store's latest study, counted over all its cells.

    Attributes
    ----------
    done : int
        Replicates on which every test has a value.
    failed : int
        Replicates on which some test has none, because it raised, timed out or returned NaN.
    missing : int
        Replicates that are still to be run. With a target standard error it is a lower bound,
        since a cell may go on past its next checkpoint.
    damaged : int
        Chunk files that fail their checksum. The next run computes them again.
    capped : int
        Cells that reached the cap on replicates before the target standard error.
    errors : list of str
        A line for each of a cell's commonest errors.
    undefined : int
        Those of the failed replicates that need no retry, because a test answered NaN.
    warnings : list of str
        A line for each warning in each cell, with its count and a replicate to replay.

    Examples
    --------
    >>> import mcengine
    >>> completion = mcengine.status("quickstart.zarr")
    >>> completion.failed, completion.missing
    (0, 0)
    """

    done: int
    failed: int
    missing: int
    damaged: int
    capped: int
    errors: list[str]
    undefined: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def complete(self) -> bool:
        """Whether another run would have nothing to compute."""
        return not (self.failed - self.undefined or self.missing or self.damaged)


def status(path: StoreLike) -> Completion:
    """Check every chunk that a store's latest study needs, and count its replicates.

    Parameters
    ----------
    path : str or path-like
        The store. It may be unfinished, or being written.

    Returns
    -------
    Completion
        The counts. For a shard's store they cover only its share.

    Raises
    ------
    StoreError
        If there is no store at ``path``.

    Examples
    --------
    >>> import mcengine
    >>> mcengine.status("quickstart.zarr").complete
    True
    """
    while True:
        store = Store.open(as_store_path(path))
        completion = _count(store)
        if store.is_current:
            return completion


def capped_note(completion: Completion) -> str:
    return (
        f"Cells that reached the cap before the target standard error: {completion.capped:,}. "
        "Raise replicates and run again to go on."
    )


def _count(store: Store) -> Completion:
    design = store.layout.design
    totals = np.zeros(3, dtype=np.int64)
    capped = undefined = 0
    errors: list[str] = []
    stopped_at: dict[int | None, int] = {}
    for index, (point, share) in enumerate(zip(design.points, design.shares(), strict=True)):
        if not share:
            continue
        reached, failures = share.start, _Failures()
        checkpoint: int | None = stopping.first_checkpoint(design, share)
        while checkpoint is not None:
            unfinished = False
            for part in survey(store, point, design.columns(point), reached, checkpoint):
                if part.is_blank:
                    totals[NOT_RUN] += len(part.status)
                    unfinished = True
                    continue
                totals += [np.count_nonzero(part.status == each) for each in range(len(totals))]
                failures.add(store, point, part)
                unfinished |= bool((part.status == NOT_RUN).any())
            reached, null_reached = checkpoint, stopped_at.get(point.null)
            if unfinished or (stopping.waits_for_null(design, point) and null_reached is None):
                break
            checkpoint = stopping.next_checkpoint(store, design, point, reached, null_reached)
        else:
            stopped_at[index] = reached
            capped += stopping.falls_short(store, design, point, reached, null_reached)
        errors += failures.lines(point)
        undefined += failures.undefined
    return Completion(
        done=int(totals[DONE]),
        failed=int(totals[FAILED]),
        missing=int(totals[NOT_RUN]),
        damaged=len(store.damaged),
        capped=capped,
        errors=errors,
        undefined=undefined,
        warnings=sorted(
            f"{describe(each.cell)}: {each.replicates:,} warned, first replicate "
            f"{each.first_replicate}: {each.text}"
            for each in usage.read(store).warnings
        ),
    )


class _Failures:
    """One cell's failures, counted by their cause."""

    def __init__(self) -> None:
        self.undefined = 0
        self._counts: Counter[str] = Counter()
        self._first: dict[str, int] = {}

    def add(self, store: Store, point: DesignPoint, part: Survey) -> None:
        unfinished = part.lacking.any(axis=1)
        self.undefined += int(np.sum((part.status == FAILED) & ~unfinished))
        raised = (part.start + np.flatnonzero((part.status == FAILED) & unfinished)).tolist()
        recorded: dict[int, str] = {}
        for page in {number // store.layout.short_chunk for number in raised}:
            recorded |= store.errors(point, page)
        for number in raised:
            self._note(recorded.get(number, "the error was not recorded"), number, 1)
        names = np.array([column.variable for column in part.columns])
        for name in dict.fromkeys(names[part.undefined.any(axis=0)].tolist()):
            rows = np.flatnonzero(part.undefined[:, names == name].any(axis=1))
            self._note(f"{name} returned NaN", part.start + int(rows[0]), rows.size)

    def _note(self, cause: str, first: int, count: int) -> None:
        self._counts[cause] += count
        self._first.setdefault(cause, first)

    def lines(self, point: DesignPoint) -> list[str]:
        return [
            f"{point.label}: {count:,} failed, first replicate {self._first[cause]}: {cause}"
            for cause, count in self._counts.most_common(_ERRORS_A_CELL)
        ]
