"""From a path to text: opening, unpacking within the size limit, and decoding."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from mcengine._text import decode_text, printable
from mcengine.errors import InputError
from mcengine.networks.limits import LIMITS
from mcengine.networks.wording import some

_SAVE_AS_CSV = "this is a spreadsheet or office document. Save the sheet of edges as CSV."
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    b"PAR1": "this is a Parquet file. Save it as CSV, or pass pandas.read_parquet(...) in Python.",
    b"\x93NUMPY": "this is a NumPy file. Pass numpy.load(...) in Python, or use numpy.savetxt.",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard. Unpack it first, with unzstd.",
    b"\x89HDF": "this is an HDF5 file. Export the network as CSV or Matrix Market.",
    b"MATLAB ": "this is a MATLAB file. Load it with scipy.io.loadmat and pass the matrix.",
    b"%PDF-": "this is a PDF document. Export the network as CSV.",
    b"{\\rtf": "this is rich text (RTF). Save it as plain text.",
    b"version https://git-lfs": "this is a Git LFS pointer. Fetch the real file: git lfs pull.",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([\w.-]{1,40})")


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Begin every complaint with the name of the file."""
    try:
        yield
    except InputError as error:
        raise InputError(printable(f"{path}: {error}")) from None


def load_text(
    path: Path, encoding: str | None, *, unless_utf8: bool = False
) -> tuple[str, list[str]]:
    """Return the file's text, and notes on its packing and encoding."""
    data, notes = _unpacked(_contents(path))
    for magic, complaint in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(complaint)
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        raise InputError("this is a tar archive. Unpack it (tar xf) and name the file of edges.")
    if encoding is None:
        # An editor may have saved XML as UTF-8 and left its declaration as it was.
        encoding, unless_utf8 = _declared_encoding(data), True
    if encoding and unless_utf8 and _is_utf8(data):
        encoding = None
    try:
        text, used = decode_text(data, encoding=encoding)
    except InputError as error:
        hint = " Or name its encoding with --encoding." if "not valid" in str(error) else ""
        raise InputError(f"{error}{hint}") from None
    if not text or text.isspace():
        raise InputError("the file is empty.")
    if not encoding and not used.startswith("utf"):
        notes.append(
            f"Not UTF-8: decoded as {used}, a guess. If labels look wrong, use --encoding."
        )
    elif used != "utf-8":
        notes.append(f"Decoded as {used}.")
    return text, notes


def _contents(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as stream:
            if path.is_file() and path.stat().st_size > LIMITS["bytes"]:
                raise _too_large("on disk")
            return _bounded(stream, "on disk")
    except FileNotFoundError:
        raise InputError("there is no such file. Check its name and the current folder.") from None
    except IsADirectoryError:
        raise InputError("this is a folder. Name the file inside it.") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None
    except InputError:
        raise
    except (ValueError, RuntimeError):  # a NUL in the name, or ~ before an unknown user
        raise InputError("there is no such file. Check its name.") from None


def _bounded(stream: IO[bytes], state: str) -> bytes:
    """Read no further than the limit, whatever size the stream claims to have."""
    pieces, size = [], 0
    while piece := stream.read(2**20):
        size += len(piece)
        if size > LIMITS["bytes"]:
            raise _too_large(state)
        pieces.append(piece)
    return b"".join(pieces)


def _too_large(state: str) -> InputError:
    return InputError(
        f"too large: the limit is {LIMITS['bytes'] / 2**20:g} MiB {state}. Keep only the columns "
        "of nodes and weights, or test a part of the network."
    )


def _zip_member(stream: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        raise InputError(_SAVE_AS_CSV)
    if len(names) != 1:
        raise InputError(
            f"this zip archive holds {some(names) or 'nothing'}. Unpack it and name one file."
        )
    # zipfile inflates its other methods a whole block at a time, with no bound on the result.
    if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("this zip archive uses an unusual compression. Unpack it first.")
    return archive.open(names[0])


_PACKINGS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zip": (rb"PK\x03\x04|PK\x05\x06", _zip_member),
}


def _unpacked(data: bytes) -> tuple[bytes, list[str]]:
    for name, (magic, opener) in _PACKINGS.items():
        if re.match(magic, data):
            try:
                with opener(io.BytesIO(data)) as stream:
                    return _bounded(stream, "once unpacked"), [f"Unpacked from {name}."]
            except InputError:
                raise
            except (
                *(OSError, EOFError, RuntimeError, ValueError),
                *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
            ):
                raise InputError(
                    f"this {name} file is cut short, damaged or encrypted. Copy or pack it again."
                ) from None
    return data, []


def _declared_encoding(data: bytes) -> str | None:
    match = _DECLARED.match(data[:1000])
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _is_utf8(data: bytes) -> bool:
    with suppress(UnicodeDecodeError):
        data.decode("utf-8")
        return True
    return False
