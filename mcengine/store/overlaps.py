"""Putting the values of several stores together, a chunk at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import StoreError
from mcengine.store.copies import check_intact
from mcengine.store.growth import chunks_within
from mcengine.store.history import History, stored_parts
from mcengine.store.layout import Layout, Position
from mcengine.store.placing import furthest, twins, widened
from mcengine.store.reader import Store
from mcengine.study.design import DISTINCT, RECORDED, STATUS, Column, describe, is_missing

Values = NDArray[Any]

#: How far two copies of a value may lie apart, as a share of one plus its size.
TOLERANCE = 1e-6
#: The same for a test of eigenvectors, since another m or processor stops the solver elsewhere.
SOLVER_TOLERANCE = 2e-2


class _Copy(NamedTuple):
    store: Store
    values: Values
    #: Where any value is as right as another, because an eigenvalue repeats.
    arbitrary: Values


class Chunk(NamedTuple):
    name: str
    #: Each place where these values stand in the merged layout.
    positions: list[Position]
    number: int
    values: Values


def united_chunks(stores: Sequence[Store], layout: Layout) -> Iterator[Chunk]:
    """Each chunk of the merged store. Raises where two stores hold different values."""
    groups = twins(layout)
    group_of = {position: number for number, group in enumerate(groups) for position in group}
    for name in layout.variables:
        copies: dict[tuple[int, int], list[tuple[Store, Position]]] = {}
        for store in stores:
            for position, chunk in chunks_within(store.path, store.layout, name, layout):
                places = layout.positions_of(store.layout, position)
                for group in {group_of[place] for place in places if place in group_of}:
                    copies.setdefault((group, chunk), []).append((store, position))
        for (group, chunk), found in sorted(copies.items(), key=lambda item: item[0]):
            values = _united_chunk(name, chunk, found, layout, groups[group][0])
            yield Chunk(name, groups[group], chunk, values)


def _united_chunk(
    name: str, chunk: int, copies: list[tuple[Store, Position]], layout: Layout, at: Position
) -> Values:
    def read() -> Iterator[_Copy]:
        for store, position in copies:
            values = store.read_as(name, position, chunk, layout.chunk)
            ties = len(copies) > 1 and _ties(store, name, position, chunk, layout.chunk)
            check_intact(store)
            wide = (
                widened(each, name, store.layout, layout)
                for each in np.broadcast_arrays(values, ties)
            )
            yield _Copy(store, next(wide), next(wide) == 1)

    def where(row: int, *lanes: int) -> str:
        own = zip(layout.variables[name].axes, lanes, strict=True)
        column = Column(name, tuple(layout.axes[axis][lane] for axis, lane in own))
        cell = describe({axis: value for axis, (value,) in layout.cell(at).items()})
        axes = describe(dict(zip(layout.variables[name].axes, column.values, strict=True)))
        label = f"{name}({axes})" if axes else name
        return f"{label} of replicate {chunk * layout.chunk + row} at {cell}"

    if name not in (STATUS, DISTINCT):
        test = layout.variables[name].test or name
        tolerance = SOLVER_TOLERANCE if layout.variables[test].eigenvectors else TOLERANCE
        return _agreed(read(), tolerance, test, where)
    copies_read = (copy.values for copy in read())
    united = next(copies_read)
    for values in copies_read:  # A wider decomposition knows of more distinct eigenvalues.
        united = furthest([united, values]) if name == STATUS else np.fmax(united, values)
    return united


def _ties(store: Store, name: str, position: Position, chunk: int, length: int) -> Values | bool:
    """Which values of a chunk rest on the eigenvectors of a repeated eigenvalue."""
    layout = store.layout
    if (test := layout.variables[name].test) is None:
        return False
    if (used := layout.variables[test].eigenvectors) == RECORDED:
        recorded: Values = store.read_as(f"{test}_repeated", position, chunk, length) == 1
        return recorded
    if not used or DISTINCT not in layout.variables:
        return False
    needed = [
        np.asarray(layout.axes[axis] if axis == used else [0] * len(layout.axes[axis]))
        for axis in layout.variables[name].axes
    ]
    distinct, *lanes = np.ix_(store.read_as(DISTINCT, position, chunk, length), *needed)
    tied: Values = distinct < (sum(lanes) if isinstance(used, str) else used)
    return tied


def united_histories(stores: Sequence[Store]) -> Iterator[tuple[str, Values]]:
    """The key and the norms of each chunk of the null histories.

    A history keeps no record of repeated eigenvalues, so only the tests that use it are compared.
    """
    copies: dict[str, list[tuple[History, int]]] = {}
    for store in stores:
        for history, chunk in stored_parts(store):
            copies.setdefault(history.key(chunk), []).append((history, chunk))
    for key, found in copies.items():
        parts = (history.read(chunk) for history, chunk in found)
        united = next(parts)
        for norms in parts:
            np.copyto(united, norms, where=_prevails(norms, united))
        for history, _ in found:
            check_intact(history.store)
        yield key, united


def _agreed(
    copies: Iterator[_Copy], tolerance: float, test: str, where: Callable[..., str]
) -> Values:
    """All the values that any copy has."""
    first, united, arbitrary = next(copies)
    stores, origin = [first], np.zeros(united.shape, dtype=np.int32)
    for store, values, ties in copies:
        arbitrary = arbitrary | ties
        compared = ~(is_missing(united) | is_missing(values) | arbitrary)
        near = np.isclose(united, values, rtol=tolerance, atol=tolerance, equal_nan=True)
        if (differing := np.argwhere(compared & ~near)).size:
            place = tuple(differing[0].tolist())
            raise StoreError(
                f"the stores disagree: {where(*place)} is {float(united[place])!r} in "
                f"{stores[origin[place]].path} but {float(values[place])!r} in {store.path}. "
                "A function, a file that it reads or a library differed between the runs, or a "
                f"function draws random numbers from elsewhere than its rng. Drop {test} from one "
                f"of them, or compute it there again with --recompute {test}."
            )
        taken = _prevails(values, united)
        np.copyto(united, values, where=taken)
        origin[taken] = len(stores)
        stores.append(store)
    return united


def _prevails(values: Values, over: Values) -> Values:
    """Of two values that both count, the bits choose, so that the order of the stores does not."""
    is_lower = values.view(np.uint64) < over.view(np.uint64)
    prevails: Values = ~is_missing(values) & (is_missing(over) | is_lower)
    return prevails
