"""A store as a lazy xarray Dataset."""

import uuid
import warnings
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

import mcengine.analysis.accessor  # noqa: F401  (registers ds.mc)
from mcengine.analysis.provenance import remember
from mcengine.errors import StoreError
from mcengine.store import metadata
from mcengine.store.layout import Layout, dtype_and_fill
from mcengine.store.locations import StoreLike
from mcengine.store.placing import narrowed
from mcengine.store.reader import Store


def open_results(path: StoreLike) -> xr.Dataset:
    """Open a store lazily. It may be unfinished, or being written.

    The Dataset equals that of ``xarray.open_zarr``. It also stays right if the store grows
    afterwards, and it reads a damaged chunk as not run, with a warning.

    Parameters
    ----------
    path : str or path-like
        A store's folder, a zip file that ``pack`` made, or an ``s3://`` address.

    Returns
    -------
    xarray.Dataset
        One variable a test, backed by Dask. Its ``mc`` accessor gives rates and thresholds.

    Raises
    ------
    StoreError
        If there is no store at ``path``, or it is in a newer format.

    Examples
    --------
    >>> import mcengine
    >>> ds = mcengine.open_results("quickstart.zarr")
    >>> ds.chi2.dims
    ('model', 'n', 'density', 'anomaly_size', 'anomaly_strength', 'replicate')
    """
    reader = _Reader(Store.open(path))
    layout = reader.opened.layout
    variables = {
        name: (layout.dims(name), reader.lazy(name), metadata.variable_attributes(layout, name))
        for name in layout.variables
    }
    describes_axes = reader.opened.attributes["format_version"] >= 2
    coordinates = {
        name: (dims, values, layout.axis_attributes(name) if describes_axes else {})
        for name, (dims, values) in metadata.coordinates(layout).items()
    }
    ds = xr.Dataset(variables, coordinates, reader.opened.attributes)
    ds.encoding["source"] = reader.opened.path.address
    remember(ds, layout)
    return ds


class _Reader:
    """Finds each chunk by its cell's values, wherever growth has since moved it."""

    def __init__(self, store: Store) -> None:
        self.opened = self.latest = store

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex  # What a running store holds differs from one read to the next.

    def lazy(self, name: str) -> Any:
        layout = self.opened.layout
        sizes = [1] * len(layout.cell_axes) + list(layout.chunk_shape(name))
        blocks = da.core.normalize_chunks(tuple(sizes), tuple(layout.shape(name)))
        meta = np.empty([0] * len(sizes), dtype_and_fill(name)[0])
        token = f"{name}-{uuid.uuid4().hex}"
        return da.map_blocks(
            _read_block, self, name, chunks=blocks, dtype=meta.dtype, meta=meta, name=token
        )

    def block(self, name: str, block_id: tuple[int, ...]) -> NDArray[Any]:
        layout = self.opened.layout
        position, chunk = block_id[: len(layout.cell_axes)], block_id[len(layout.cell_axes)]
        while True:
            store = self.latest
            if not self._has_all_of(name, store.layout):
                raise StoreError(f"{name} has been dropped from {store.path}. Open it again.")
            moved = (
                position if store is self.opened else store.layout.positions_of(layout, position)[0]
            )
            values = store.read_as(name, moved, chunk, layout.chunk)
            if store.is_current:
                break
            self._reopen()
        numbers = store.layout.covering(chunk, layout.chunk)
        for key in {store.layout.chunk_key(name, moved, n) for n in numbers} & store.damaged:
            store.damaged.discard(key)
            message = (
                f"{store.path}/{key} is damaged and reads as not run. "
                "Run the study again to mend it."
            )
            warnings.warn(message, stacklevel=1)
        if store is not self.opened:
            values = narrowed(values, name, layout, store.layout)
        return values[(None,) * len(position) + (slice(layout.replicates - chunk * layout.chunk),)]

    def _has_all_of(self, name: str, latest: Layout) -> bool:
        layout = self.opened.layout
        return latest is layout or (
            name in latest.variables
            and all(
                axis in latest.variables[name].axes
                and set(layout.axes[axis]) <= set(latest.axes[axis])
                for axis in layout.variables[name].axes
            )
        )

    def _reopen(self) -> None:
        store = Store.open(self.opened.path)
        if store.layout.token != self.opened.layout.token:
            raise StoreError(f"another store has replaced {store.path}. Open it again.")
        self.latest = store


def _read_block(reader: _Reader, name: str, block_id: tuple[int, ...] = ()) -> NDArray[Any]:
    return reader.block(name, block_id)
