"""The one writer of a store."""

import contextlib
import errno
import functools
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import StoreError
from mcengine.store import chunks, creation, growth, metadata, usage
from mcengine.store.layout import Layout, Position, check_agreement, spanned
from mcengine.store.locations import Folder, StoreLike, as_store_path
from mcengine.store.locking import locked
from mcengine.store.reader import Store, errors_key
from mcengine.store.revision import extended, without
from mcengine.study.design import DISTINCT, STATUS, Column, Design, DesignPoint, is_missing


class Writer(Store):
    """Several threads may fill it at once, each for a cell of its own."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._error_keys = set(self.record_keys("errors"))  # Nobody else writes them.

    def fill(
        self,
        position: Position,
        columns: Sequence[Column],
        chunk: int,
        table: NDArray[Any],
        row: int = 0,
    ) -> None:
        """Store a table in a chunk, from a given row on, wherever no value is stored yet."""
        for name in dict.fromkeys(column.variable for column in columns):
            stored, changed = self.read(name, position, chunk), False
            lanes = np.moveaxis(stored[row : row + len(table)], 0, -1)
            for index, column in enumerate(columns):
                if column.variable == name:
                    lane = lanes[self.layout.place(column) or ()]
                    changed |= _absorb(lane, table[:, index], raising=name == DISTINCT)
            self._save(self.layout.chunk_key(name, position, chunk), stored, changed)

    def fill_chunk(self, name: str, position: Position, chunk: int, values: NDArray[Any]) -> None:
        key = self.layout.chunk_key(name, position, chunk)
        self.fill_file(key, values, raising=name == DISTINCT)

    def fill_file(self, key: str, values: NDArray[Any], *, raising: bool = False) -> None:
        stored = self.read_file(key, values.shape, "<f8", np.nan)
        self._save(key, stored, _absorb(stored, values, raising=raising))

    def fill_encoded(self, name: str, position: Position, chunk: int, data: bytes) -> None:
        """Store a chunk that comes encoded. It is opened only if it has to join stored values."""
        key = self.layout.chunk_key(name, position, chunk)
        if name != STATUS and self.has(name, position, chunk):
            stored = self.read(name, position, chunk)
            values = chunks.decode(data, stored.shape, stored.dtype)
            _absorb(stored, values, raising=name == DISTINCT)
            if not np.array_equal(stored.view(np.uint64), values.view(np.uint64)):
                data = chunks.encode(stored)
        self.path.write(key, data)
        self.damaged.discard(key)

    def mark(self, position: Position, chunk: int, rows: Any, status: Any) -> None:
        stored = self.read(STATUS, position, chunk)
        changed = bool(np.any(stored[rows] != status))
        stored[rows] = status
        self._save(self.layout.chunk_key(STATUS, position, chunk), stored, changed)

    def _save(self, key: str, values: NDArray[Any], changed: bool) -> None:
        if changed or key in self.damaged:
            self.path.write(key, chunks.encode(values))
            self.damaged.discard(key)

    def record_errors(
        self, point: DesignPoint, start: int, tried: NDArray[np.bool_], errors: Mapping[int, str]
    ) -> None:
        """Replace what is recorded for the replicates just tried, which count from ``start``."""
        if not errors and not self._error_keys:
            return
        length, stop = self.layout.short_chunk, start + len(tried)
        pages: dict[int, dict[int, str]] = {page: {} for page in spanned(start, stop, length)}
        for number, text in errors.items():
            pages.setdefault(number // length, {})[number] = text
        for page, new in pages.items():
            key = errors_key(point, page)
            before = self.errors(point, page) if key in self._error_keys else {}
            kept = {n: t for n, t in before.items() if not (start <= n < stop and tried[n - start])}
            if new or kept != before:
                self._write_errors(key, point, kept | new)

    def _write_errors(self, key: str, point: DesignPoint, errors: Mapping[int, str]) -> None:
        by_text: dict[str, list[int]] = {}
        for number, text in sorted(errors.items()):
            by_text.setdefault(text, []).append(number)
        if by_text:
            self._error_keys.add(key)
            self.write_record(key, {"cell": point.defining_values, "errors": by_text})
        else:
            self.delete_record(key)
            self._error_keys.discard(key)

    def switch(
        self, layout: Layout, attributes: dict[str, Any], emptied: Collection[str] = ()
    ) -> None:
        """Move the store to another layout."""
        growth.grow(self.path, self.layout, layout, attributes, emptied)
        self.layout, self.attributes = layout, attributes

    def record_run(self, run: Mapping[str, Any]) -> None:
        runs = [*json.loads(self.attributes["runs"]), run]
        self.attributes["runs"] = json.dumps(runs)
        root = metadata.root_document(self.layout, self.attributes)
        self.path.write(metadata.DOCUMENT, root)


def _absorb(stored: NDArray[Any], values: NDArray[Any], *, raising: bool) -> bool:
    """Copy in the values that are lacking, and tell whether there were any.

    With ``raising``, a larger value replaces a smaller, since a wider decomposition knows more.
    """
    if raising:
        taken = ~(np.isnan(values) | (values <= stored))
    else:
        taken = is_missing(stored) & ~is_missing(values)
    np.copyto(stored, values, where=taken)
    return bool(taken.any())


def existing_store(path: StoreLike) -> Store | None:
    """The store that a writer would find at a path, or None where one may be created."""
    location = as_store_path(path)
    location.check_writable()
    with write_errors(location):
        is_free = creation.is_free(location)
    return None if is_free else Store.open(location)


@contextlib.contextmanager
def hold(path: StoreLike, first: tuple[Layout, dict[str, Any]] | None = None) -> Iterator[Writer]:
    """Lock a store. Where there is none, one is made with the layout and attributes ``first``."""
    location = as_store_path(path)
    with contextlib.ExitStack() as held:
        with write_errors(location):
            is_new = existing_store(location) is None
            if is_new and first is None:
                raise metadata.not_a_store(location)
            if first and isinstance(location, Folder) and not location.exists():
                creation.create_beside(location, *first)
            guarded = held.enter_context(locked(location))
            if first and is_new and creation.is_free(guarded):
                creation.create_in_place(guarded, *first)
            writer = Writer(guarded, *metadata.parse_root(guarded))
            creation.clear_remains(guarded)
        yield writer


@contextlib.contextmanager
def open_writer(
    path: StoreLike,
    design: Design,
    identity: dict[str, Any],
    description: dict[str, Any],
    *,
    accept_code: bool = False,
    sources: Mapping[str, str] | None = None,
    recompute: Collection[str] = (),
    chunk: int = 0,
) -> Iterator[Writer]:
    """Lock the store, having created or grown it to hold the design.

    The tests in ``recompute`` are emptied by the same switch of layout, once nothing is refused.
    """
    study = {"study": json.dumps(description)}
    first = extended(None, design, identity, chunk)
    with hold(path, (first, study | {"runs": "[]"})) as writer:
        old, kept = writer.layout, functools.reduce(without, recompute, writer.layout)
        check_agreement(kept, identity, accept_code=accept_code)
        layout = _named_apart(extended(kept, design, identity, chunk), old, kept)
        if sources:
            stored = json.loads(writer.attributes.get("sources", "{}"))
            study["sources"] = json.dumps(stored | dict(sources))
        with write_errors(writer.path):
            if emptied := old.variables.keys() - kept.variables.keys():
                usage.forget(writer, emptied)
            writer.switch(layout, writer.attributes | study, emptied)
        yield writer


def _named_apart(layout: Layout, old: Layout, kept: Layout) -> Layout:
    """Give what is made afresh the other naming of chunks, so that the old ones go unseen."""
    before, staying, after = ({*each.variables, *each.axes} for each in (old, kept, layout))
    afresh = (before - staying) & after
    renamed = (set(layout.renamed) - afresh) | (afresh - set(old.renamed))
    return layout.model_copy(update={"renamed": sorted(renamed)})


@contextlib.contextmanager
def write_errors(path: StoreLike) -> Iterator[None]:
    """Explain a failure of the disk."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"the disk is full ({error.strerror})" if is_full else error.strerror or error
        remedy = "Free some space" if is_full else "Check the path and its permissions"
        raise StoreError(
            f"cannot write to {path}: {cause}. Whatever was committed is kept. "
            f"{remedy}, then run the same command again."
        ) from error
