"""A store as it would read once it has grown, with nothing written."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine.store.layout import Layout, Position, dtype_and_fill
from mcengine.store.locations import Location
from mcengine.store.placing import widened
from mcengine.store.reader import Store


class Preview(Store):
    def __init__(self, path: Location, layout: Layout, existing: Store | None) -> None:
        super().__init__(path, layout, {})
        self.existing = existing
        self._origin: dict[Position, Position] = {}
        if existing is not None:
            old = existing.layout
            self._origin = {new: at for at in old.asked for new in layout.positions_of(old, at)}
            # A run copies a point to its new positions, such as a null under a new strength.
            for point in layout.design.points:
                copies = layout.positions(point.cell)
                if held := [self._origin[copy] for copy in copies if copy in self._origin]:
                    for copy in copies:
                        self._origin.setdefault(copy, held[0])

    def has(self, name: str, position: Position, chunk: int) -> bool:
        existing, origin = self.existing, self._origin.get(position)
        if existing is None or origin is None or name not in existing.layout.variables:
            return False
        numbers = existing.layout.covering(chunk, self.layout.chunk)
        return any(existing.has(name, origin, number) for number in numbers)

    def read(self, name: str, position: Position, chunk: int) -> NDArray[Any]:
        existing, origin = self.existing, self._origin.get(position)
        if existing is not None and origin is not None and name in existing.layout.variables:
            values = existing.read_as(name, origin, chunk, self.layout.chunk)
            return widened(values, name, existing.layout, self.layout)
        dtype, fill = dtype_and_fill(name)
        return np.full(self.layout.chunk_shape(name), fill, dtype)
