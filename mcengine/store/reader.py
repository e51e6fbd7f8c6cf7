"""Reading a store's chunks by the values of their cell, while a writer may be at work."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.errors import StoreError
from mcengine.store import chunks, metadata
from mcengine.store.layout import Layout, Position, dtype_and_fill
from mcengine.store.locations import Location, StoreLike, as_store_path
from mcengine.store.locations.folder import PARTIAL
from mcengine.study.design import Column, DesignPoint, Value
from mcengine.study.seeds import content_key

__all__ = ["Store", "as_store_path"]


@dataclass
class Store:
    """A store as one root document describes it."""

    path: Location
    layout: Layout
    attributes: dict[str, Any]
    version: Hashable = None
    #: The keys of the files met so far that failed their checksum, and were read as empty.
    damaged: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.path = as_store_path(self.path)

    @classmethod
    def open(cls, path: StoreLike) -> "Store":
        location = as_store_path(path)
        version = location.stamp(metadata.DOCUMENT)
        return cls(location, *metadata.parse_root(location), version)

    @property
    def is_current(self) -> bool:
        """False once a writer has replaced the root document, when chunks may have moved."""
        return self.version == self.path.stamp(metadata.DOCUMENT)

    def read_bytes(self, key: str) -> bytes | None:
        try:
            return self.path.read(key)
        except OSError as error:
            raise StoreError(f"cannot read {self.path}/{key}: {error.strerror}.") from error

    def read_file(self, key: str, shape: tuple[int, ...], dtype: str, fill: float) -> NDArray[Any]:
        if (data := self.read_bytes(key)) is not None:
            try:
                return chunks.decode(data, shape, dtype)
            except chunks.DamagedChunk:
                self.damaged.add(key)
        return np.full(shape, fill, dtype)

    def read(self, name: str, position: Position, chunk: int) -> NDArray[Any]:
        key = self.layout.chunk_key(name, position, chunk)
        return self.read_file(key, self.layout.chunk_shape(name), *dtype_and_fill(name))

    def read_as(self, name: str, position: Position, chunk: int, length: int) -> NDArray[Any]:
        """What a chunk would hold if the store's chunks had another length."""
        own = self.layout.chunk
        if length == own:
            return self.read(name, position, chunk)
        dtype, fill = dtype_and_fill(name)
        values = np.full((length, *self.layout.chunk_shape(name)[1:]), fill, dtype)
        for number in self.layout.covering(chunk, length):
            offset = number * own - chunk * length
            part = self.read(name, position, number)[max(-offset, 0) :][:length]
            values[max(offset, 0) :][: len(part)] = part
        return values

    def has(self, name: str, position: Position, chunk: int) -> bool:
        """Whether a chunk has a file, whole or not."""
        return self.read_bytes(self.layout.chunk_key(name, position, chunk)) is not None

    def table(self, position: Position, columns: Sequence[Column], chunk: int) -> NDArray[Any]:
        """One chunk of replicates by columns, with NaN for whatever is not stored."""
        table = np.full((self.layout.chunk, len(columns)), np.nan, order="F")
        read: dict[str, NDArray[Any]] = {}
        for index, column in enumerate(columns):
            if (place := self.layout.place(column)) is not None:
                if column.variable not in read:
                    read[column.variable] = self.read(column.variable, position, chunk)
                table[:, index] = np.moveaxis(read[column.variable], 0, -1)[place]
        return table

    def values(
        self, cell: Mapping[str, Sequence[Value]], columns: Sequence[Column], stop: int
    ) -> NDArray[Any]:
        """A cell's first ``stop`` replicates by columns."""
        position = self.layout.positions(cell)[0]
        count = -(-stop // self.layout.chunk)
        tables = [self.table(position, columns, chunk) for chunk in range(count)]
        return np.concatenate(tables)[:stop]

    def read_record(self, key: str) -> dict[str, Any] | None:
        """The JSON file ``bookkeeping/<key>``, or None if it is absent or damaged."""
        try:
            record = json.loads(self.read_bytes(f"{metadata.BOOKKEEPING}/{key}") or b"")
        except ValueError:
            return None
        return record if isinstance(record, dict) else None

    def record_keys(self, folder: str) -> list[str]:
        """The records under ``bookkeeping/<folder>``, as ``read_record`` takes them."""
        keys = self.path.keys(f"{metadata.BOOKKEEPING}/{folder.strip('/')}")
        return sorted(key.partition("/")[2] for key in keys if not key.endswith(PARTIAL))

    def write_record(self, key: str, record: Mapping[str, Any]) -> None:
        """Replace the JSON file ``bookkeeping/<key>``. Only for a store that is held."""
        self.path.write(f"{metadata.BOOKKEEPING}/{key}", json.dumps(record).encode())

    def delete_record(self, key: str) -> None:
        self.path.delete(f"{metadata.BOOKKEEPING}/{key}")

    def errors(self, point: DesignPoint, page: int) -> dict[int, str]:
        """The message of each failed replicate on one page.

        A page is as long as a short chunk, so that it stays when the chunks change their length.
        """
        by_text = (self.read_record(errors_key(point, page)) or {}).get("errors", {})
        return {number: text for text, numbers in by_text.items() for number in numbers}


def errors_key(point: DesignPoint, page: int) -> str:
    return f"errors/{content_key(point.defining_values)}.{page}.json"
