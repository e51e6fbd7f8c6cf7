"""How much of its latest study a store holds."""

import os
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mcengine.results import stopping
from mcengine.results.layout import CHUNK, DONE, FAILED, NOT_RUN
from mcengine.results.store import Store, as_store_path
from mcengine.results.survey import survey
from mcengine.study.plan import Request

_ERRORS_A_CELL = 3


@dataclass(frozen=True, kw_only=True)
class Completion:
    """Replicates of the latest study, counted over all its cells."""

    done: int
    failed: int
    #: With a target standard error, a lower bound: a cell may go on past its next checkpoint.
    missing: int
    #: Chunk files that fail their checksum. The next run recomputes them.
    damaged: int
    #: Cells that reached the cap on replicates before the target standard error.
    capped: int
    #: A line for each of a cell's commonest errors.
    errors: list[str]

    @property
    def complete(self) -> bool:
        return not (self.failed or self.missing or self.damaged)


def status(path: str | os.PathLike[str]) -> Completion:
    """Check every chunk that the store's latest study needs, and count its replicates."""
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
    plan = store.layout.plan
    totals = np.zeros(3, dtype=np.int64)
    capped = 0
    errors: list[str] = []
    stopped_at: dict[int | None, int] = {}
    for index, request in enumerate(plan.requests):
        reached, failed = 0, []
        checkpoint: int | None = stopping.first_checkpoint(plan)
        while checkpoint is not None:
            unfinished = False
            for part in survey(store, request, plan.columns(request), reached, checkpoint):
                totals += np.bincount(part.status, minlength=3)
                failed += (part.start + np.flatnonzero(part.status == FAILED)).tolist()
                unfinished |= bool((part.status == NOT_RUN).any())
            reached, null_reached = checkpoint, stopped_at.get(request.null)
            if unfinished or (stopping.waits_for_null(plan, request) and null_reached is None):
                break
            checkpoint = stopping.next_checkpoint(store, plan, request, reached, null_reached)
        else:
            stopped_at[index] = reached
            capped += stopping.falls_short(store, plan, request, reached, null_reached)
        errors += _error_lines(store, request, failed)
    return Completion(
        done=int(totals[DONE]),
        failed=int(totals[FAILED]),
        missing=int(totals[NOT_RUN]),
        damaged=len(store.damaged),
        capped=capped,
        errors=errors,
    )


def _error_lines(store: Store, request: Request, failed: list[int]) -> list[str]:
    recorded: dict[int, str] = {}
    for chunk in {number // CHUNK for number in failed}:
        recorded |= store.errors(request, chunk)
    texts = [recorded.get(number, "the error was not recorded") for number in failed]
    return [
        f"{request.label}: {count:,} failed, first replicate {failed[texts.index(text)]}: {text}"
        for text, count in Counter(texts).most_common(_ERRORS_A_CELL)
    ]
