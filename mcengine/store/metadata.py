"""A layout as zarr v3 documents and coordinate chunks.

The root document carries all the metadata, consolidated, so one rename switches a store from one
layout to the next. Every other file made here can be rebuilt from it.
"""

import json
from collections.abc import Iterator, Sequence
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from numcodecs import VLenUTF8
from numpy.typing import NDArray
from pydantic import ValidationError

from mcengine.errors import StoreError
from mcengine.store import chunks
from mcengine.store.layout import DONE, FAILED, NOT_RUN, Layout, dtype_and_fill
from mcengine.store.locations import Location
from mcengine.study.design import DISTINCT, STATUS

FORMAT_VERSION = 3
DOCUMENT = "zarr.json"
BOOKKEEPING = "bookkeeping"


def coordinates(layout: Layout) -> dict[str, tuple[list[str], NDArray[Any]]]:
    """Each coordinate's dimensions and values."""
    found = {
        axis: ([axis], np.array(values, dtype=object if isinstance(values[0], str) else None))
        for axis, values in layout.axes.items()
    }
    asked = np.zeros([len(layout.axes[axis]) for axis in layout.cell_axes], dtype=bool)
    asked[tuple(np.transpose(layout.asked))] = True
    return found | {
        "replicate": (["replicate"], np.arange(layout.replicates)),
        "asked": (layout.cell_axes, asked),
    }


def variable_attributes(layout: Layout, name: str) -> dict[str, Any]:
    if name == STATUS:
        return {"flag_values": [NOT_RUN, DONE, FAILED], "flag_meanings": "not_run done failed"}
    if name == DISTINCT:
        return {"long_name": "leading eigenvalues before the first repeated one"}
    return layout.variables[name].attributes()


def root_document(layout: Layout, attributes: dict[str, Any]) -> bytes:
    # A release that knows only format 2 would take long chunks for damaged, and overwrite them.
    version = 2 if layout.chunk == layout.short_chunk else 3
    root = _group(
        attributes
        | {"format_version": version, "cell_axes": layout.cell_axes, "coordinates": "asked"}
    )
    consolidated = {"kind": "inline", "must_understand": False, "metadata": _members(layout)}
    return json.dumps(root | {"consolidated_metadata": consolidated}).encode()


def member_documents(layout: Layout) -> Iterator[tuple[str, bytes]]:
    for name, document in _members(layout).items():
        yield f"{name}/{DOCUMENT}", json.dumps(document).encode()


def coordinate_chunks(layout: Layout) -> Iterator[tuple[str, bytes]]:
    for name, (dims, values) in coordinates(layout).items():
        raw = VLenUTF8().encode(values) if values.dtype == object else values.tobytes()
        yield layout.key(name, [0] * len(dims)), chunks.encode(bytes(raw))


def parse_root(store: Location) -> tuple[Layout, dict[str, Any]]:
    """A store's layout, and the attributes of its Dataset."""
    try:
        root = json.loads(b"{}" if (data := store.read(DOCUMENT)) is None else data)
        attributes = dict(root["attributes"])
        version = attributes["format_version"]
    except (KeyError, TypeError):
        raise not_a_store(store) from None
    except OSError as error:
        raise StoreError(f"cannot read {store}: {error.strerror}.") from None
    except ValueError:
        raise StoreError(f"{store}/{DOCUMENT} is damaged. Restore it from a copy.") from None
    if version not in range(1, FORMAT_VERSION + 1):
        raise StoreError(
            f"{store} is in format {version!r}, newer than the format {FORMAT_VERSION} that this "
            "mcengine knows. Upgrade mcengine to open it."
        )
    try:
        layout = root["consolidated_metadata"]["metadata"][BOOKKEEPING]["attributes"]["layout"]
        attributes.pop("coordinates", None)
        parsed = Layout.model_validate(layout)
    except (KeyError, TypeError, ValidationError):
        raise StoreError(
            f"{store} lacks mcengine's bookkeeping, as a copy saved with to_zarr does. "
            "Read it with xarray.open_zarr; only the original can be resumed."
        ) from None
    if not all(map(is_array_name, [*parsed.variables, *parsed.axes])):
        raise StoreError(f"{store}/{DOCUMENT} names an array outside the store, so it is damaged.")
    return parsed, attributes


def is_array_name(name: str) -> bool:
    """Whether a name is one folder within the store, on every system."""
    return bool(name.strip(". ")) and PureWindowsPath(name).name == name


def not_a_store(path: Location) -> StoreError:
    if not path.exists():
        return StoreError(f"there is no store at {path}. `mcengine run STUDY -o {path}` makes one.")
    return StoreError(f"{path} holds something that is not an mcengine store. Choose another path.")


def _group(attributes: dict[str, Any]) -> dict[str, Any]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def _members(layout: Layout) -> dict[str, dict[str, Any]]:
    members = {
        name: _array(layout, name, dims, values.shape, values.shape, values.dtype)
        | {"attributes": layout.axis_attributes(name)}
        for name, (dims, values) in coordinates(layout).items()
    }
    for name in layout.variables:
        chunk = [1] * len(layout.cell_axes) + list(layout.chunk_shape(name))
        dtype = np.dtype(dtype_and_fill(name)[0])
        array = _array(layout, name, layout.dims(name), layout.shape(name), chunk, dtype)
        members[name] = array | {"attributes": variable_attributes(layout, name)}
    return members | {
        BOOKKEEPING: _group({"layout": layout.model_dump(mode="json", by_alias=True)})
    }


def _array(
    layout: Layout,
    name: str,
    dims: Sequence[str],
    shape: Sequence[int],
    chunk: Sequence[int],
    dtype: np.dtype[Any],
) -> dict[str, Any]:
    is_text = dtype.kind == "O"
    serialiser = (
        {"name": "vlen-utf8", "configuration": {}}
        if is_text
        else {"name": "bytes", "configuration": {"endian": "little"}}
    )
    naming = "v2" if name in layout.renamed else "default"
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "string" if is_text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk)}},
        "chunk_key_encoding": {"name": naming, "configuration": {"separator": "."}},
        "fill_value": {"O": "", "b": False, "i": 0, "f": "NaN"}[dtype.kind],
        "codecs": [serialiser, *chunks.COMPRESSORS],
        "dimension_names": list(dims),
        "attributes": {},
    }
