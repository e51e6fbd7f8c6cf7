"""A chunk as bytes: zarr's bytes, zstd and crc32c codecs."""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Zstd
from numpy.typing import DTypeLike, NDArray

#: Lower levels are over ten times slower on some constant columns, such as one of 2.0.
_LEVEL = 3
COMPRESSORS = [
    {"name": "zstd", "configuration": {"level": _LEVEL, "checksum": False}},
    {"name": "crc32c"},
]

_ZSTD = Zstd(level=_LEVEL)


class DamagedChunk(Exception):
    """A chunk that fails its checksum."""


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def encode(raw: bytes | NDArray[Any]) -> bytes:
    compressed = bytes(_ZSTD.encode(raw if isinstance(raw, bytes) else np.ascontiguousarray(raw)))
    return compressed + _checksum(compressed)


def is_whole(data: bytes) -> bool:
    return len(data) > 4 and _checksum(data[:-4]) == data[-4:]


def decode(data: bytes, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """A writable copy of a chunk's values."""
    if not is_whole(data):
        raise DamagedChunk
    try:
        return np.frombuffer(_ZSTD.decode(data[:-4]), dtype).reshape(shape).copy()
    except (RuntimeError, ValueError):
        raise DamagedChunk from None
