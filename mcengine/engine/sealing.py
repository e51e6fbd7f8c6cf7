"""A block that completes its chunks is encoded by its worker, which spares the driver that work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcengine._compiled import Floats
from mcengine.engine.tasks import run_block
from mcengine.simulation.blocks import Block, Replicates
from mcengine.store import chunks
from mcengine.store.layout import DONE, FAILED, NOT_RUN, Layout
from mcengine.study.design import STATUS, Column, is_missing, is_undefined


class ChunkPlan(NamedTuple):
    """The shape of each variable's chunk, and each column's variable and place in it."""

    shapes: dict[str, tuple[int, ...]]
    places: list[tuple[str, tuple[int, ...]]]
    #: The stored rows that come before the block in its chunk.
    head: Floats

    @classmethod
    def of(cls, layout: Layout, columns: Sequence[Column], head: Floats) -> "ChunkPlan":
        places = [(column.variable, layout.place(column) or ()) for column in columns]
        return cls({name: layout.chunk_shape(name) for name, _ in places}, places, head)


@dataclass(frozen=True)
class Sealed(Block):
    """Its rows have no columns, because the values are in its files."""

    #: Each variable's chunk, in the order of writing: the status comes last.
    files: dict[str, bytes] = field(default_factory=dict)


def run_chunk(
    plan: ChunkPlan,
    what: Replicates,
    start: int,
    stop: int,
    typical: float | None,
    notify: Callable[[str], None] | None = None,
) -> Block:
    block = run_block(what, start, stop, typical, notify)
    is_whole = block.stop == stop and not block.errors and not is_missing(block.values).any()
    return seal(block, plan) if is_whole else block


def seal(block: Block, plan: ChunkPlan) -> Sealed:
    table = np.concatenate([plan.head, block.values])
    arrays = {name: np.full(shape, np.nan, "<f8") for name, shape in plan.shapes.items()}
    for (name, place), column in zip(plan.places, table.T, strict=True):
        np.moveaxis(arrays[name][: len(table)], 0, -1)[place] = column
    arrays[STATUS] = np.full(len(arrays[name]), NOT_RUN, "i1")
    arrays[STATUS][: len(table)] = np.where(is_undefined(table).any(axis=1), FAILED, DONE)
    files = {name: chunks.encode(values) for name, values in arrays.items()}
    emptied = replace(block, values=np.empty((len(block.values), 0)))
    return Sealed(**vars(emptied), files=files)
