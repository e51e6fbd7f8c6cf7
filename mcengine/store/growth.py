"""Moving a store to another layout, so that a kill at any moment leaves one of the two whole."""

import contextlib
import json
import re
from collections.abc import Collection, Iterable
from typing import Any

from mcengine.store import chunks, metadata
from mcengine.store.layout import Layout, Position
from mcengine.store.locations import Location
from mcengine.store.locations.folder import PARTIAL
from mcengine.store.placing import widened
from mcengine.store.reader import Store

_CHUNK_NAME = re.compile(r"(c\.)?(\d+(?:\.\d+)*)")
#: The arrays that a switch of layout is about to remove. It outlives a kill until they are gone.
_LEAVING = f"{metadata.BOOKKEEPING}/leaving.json"


def grow(
    store: Location,
    old: Layout | None,
    new: Layout,
    attributes: dict[str, Any],
    emptied: Collection[str] = (),
) -> None:
    """Prepare the new layout beside the old, then switch by replacing the root document.

    The variables in ``emptied`` must have changed their naming, and their chunks are left behind.
    """
    if old is not None:
        settle(store, old)
        _move_variables(store, old, new, emptied)
        if leaving := [name for name in _arrays(old) if name not in _arrays(new)]:
            store.write(_LEAVING, json.dumps(leaving).encode())
            store.sync(metadata.BOOKKEEPING)
    _write_changed(store, metadata.coordinate_chunks(new))
    for folder in metadata.coordinates(new):
        store.sync(folder)
    root = metadata.root_document(new, attributes)
    if store.read(metadata.DOCUMENT) != root:
        store.write(metadata.DOCUMENT, root)
        store.sync()
        settle(store, new)


def settle(store: Location, layout: Layout) -> None:
    """Bring every derived file in line with the root document, and clear what a kill left."""
    if (leaving := store.read(_LEAVING)) is not None:
        for name in json.loads(leaving):
            if name not in _arrays(layout) and metadata.is_array_name(name):
                store.delete(f"{name}/{metadata.DOCUMENT}")
                store.clear(name)
        store.delete(_LEAVING)
    _write_changed(store, metadata.member_documents(layout))
    _write_changed(store, metadata.coordinate_chunks(layout))
    for name in layout.variables:
        for key in list(store.keys(name)):
            match = _CHUNK_NAME.fullmatch(key.removeprefix(f"{name}/"))
            is_stale = match is not None and bool(match[1]) == (name in layout.renamed)
            if is_stale or key.endswith(PARTIAL):
                store.delete(key)


def _arrays(layout: Layout) -> list[str]:
    return [*layout.variables, *layout.axes]


def stored_chunks(store: Location, layout: Layout, name: str) -> list[tuple[Position, int]]:
    """The position and number of each chunk that a variable has, in order."""
    found = []
    for key in store.keys(name) if name in layout.variables else ():
        match = _CHUNK_NAME.fullmatch(key.removeprefix(f"{name}/"))
        if match is not None and bool(match[1]) != (name in layout.renamed):
            *position, chunk = list(map(int, match[2].split(".")))[: len(layout.cell_axes) + 1]
            found.append((tuple(position), chunk))
    return sorted(found)


def chunks_within(
    store: Location, layout: Layout, name: str, other: Layout
) -> list[tuple[Position, int]]:
    """The stored chunks, numbered as they would be at another layout's length."""
    stored = stored_chunks(store, layout, name)
    return sorted({(at, n) for at, chunk in stored for n in other.covering(chunk, layout.chunk)})


def _write_changed(store: Location, files: Iterable[tuple[str, bytes]]) -> None:
    for key, data in files:
        if store.read(key) != data:
            store.write(key, data)


def _move_variables(store: Location, old: Layout, new: Layout, emptied: Collection[str]) -> None:
    try:
        for name in old.variables:
            stays = name in new.variables and name not in emptied
            if stays and (name in old.renamed) != (name in new.renamed):
                _move_chunks(store, name, old, new)
                store.sync(name)
    except OSError:
        with contextlib.suppress(OSError):  # Give a full disk its space back.
            settle(store, old)
        raise


def _move_chunks(store: Location, name: str, old: Layout, new: Layout) -> None:
    reader = Store(store, old, {})
    for position, chunk in chunks_within(store, old, name, new):
        targets = [new.chunk_key(name, moved, chunk) for moved in new.positions_of(old, position)]
        if old.chunk_shape(name) == new.chunk_shape(name):
            for target in targets:
                store.copy(old.chunk_key(name, position, chunk), target)
            continue
        # What is damaged reads as not run, and so is computed again.
        values = reader.read_as(name, position, chunk, new.chunk)
        data = chunks.encode(widened(values, name, old, new))
        for target in targets:
            store.write(target, data)
