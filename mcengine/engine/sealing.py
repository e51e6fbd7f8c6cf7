"""A block that makes whole chunks is encoded by its worker, so the driver has only to write it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mcengine.engine.tasks import run_block
from mcengine.simulation.blocks import Block, Replicates
from mcengine.store import chunks
from mcengine.store.layout import DONE, FAILED, Layout
from mcengine.study.design import STATUS, Column, is_missing, is_undefined


class ChunkPlan(NamedTuple):
    """The shape of each variable's chunk, and each column's variable and place in it."""

    shapes: dict[str, tuple[int, ...]]
    places: list[tuple[str, tuple[int, ...]]]

    @classmethod
    def of(cls, layout: Layout, columns: Sequence[Column]) -> "ChunkPlan":
        places = [(column.variable, layout.place(column) or ()) for column in columns]
        return cls({name: layout.chunk_shape(name) for name, _ in places}, places)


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
    arrays = {name: np.full(shape, np.nan, "<f8") for name, shape in plan.shapes.items()}
    for (name, place), column in zip(plan.places, block.values.T, strict=True):
        np.moveaxis(arrays[name], 0, -1)[place] = column
    arrays[STATUS] = np.where(is_undefined(block.values).any(axis=1), FAILED, DONE).astype("i1")
    files = {name: chunks.encode(values) for name, values in arrays.items()}
    emptied = replace(block, values=np.empty((len(block.values), 0)))
    return Sealed(**vars(emptied), files=files)
