"""Finding the same values at other places: in another layout, or under another label."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.store.layout import DONE, FAILED, NOT_RUN, Layout, Position, dtype_and_fill


def widened(values: NDArray[Any], name: str, old: Layout, new: Layout) -> NDArray[Any]:
    """A variable's chunk, already of a larger layout's length, in that layout's shape."""
    dtype, fill = dtype_and_fill(name)
    lanes = new.lanes_of(old, name)
    wide = np.full(new.chunk_shape(name), fill, dtype)
    wide[_within(lanes)] = values.reshape(len(wide), *map(len, lanes))
    return wide


def narrowed(values: NDArray[Any], name: str, old: Layout, new: Layout) -> NDArray[Any]:
    """The inverse of ``widened``."""
    part: NDArray[Any] = values[_within(new.lanes_of(old, name))]
    return part.reshape(old.chunk_shape(name))


def _within(lanes: list[list[int]]) -> tuple[Any, ...]:
    """The index of every replicate at some places along the other axes."""
    return (slice(None), *np.ix_(*lanes))


def twins(layout: Layout) -> list[list[Position]]:
    """The cells asked for, in groups that hold the same graphs, as the nulls of all strengths."""
    described = {axis: layout.axis_attributes(axis) for axis in layout.cell_axes}
    groups: dict[Position, list[Position]] = {}
    for position in layout.asked:
        cell = {axis: value for axis, (value,) in layout.cell(position).items()}
        deciding = tuple(
            place if _depends(cell, axis, described[axis]) else -1
            for axis, place in zip(layout.cell_axes, position, strict=True)
        )
        groups.setdefault(deciding, []).append(position)
    return list(groups.values())


def _depends(cell: dict[str, Any], axis: str, described: dict[str, Any]) -> bool:
    if described["role"] == "anomaly" and axis != "anomaly_size" and cell["anomaly_size"] == 0:
        return False
    takers = {"model": described.get("models"), "anomaly_shape": described.get("shapes")}
    return all(cell[kind] in names for kind, names in takers.items() if names and kind in cell)


def furthest(statuses: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """The status of replicates of which there are several copies: done if any copy is."""
    stacked = np.array(list(statuses))
    reached = [(stacked == status).any(axis=0) for status in (DONE, FAILED)]
    return np.select(reached, [DONE, FAILED], NOT_RUN).astype(stacked.dtype)
