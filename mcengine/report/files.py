"""Writing an output file whole, or not at all."""

import contextlib
import uuid
from collections.abc import Iterator
from pathlib import Path

from mcengine.errors import InputError


@contextlib.contextmanager
def output_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another path.") from error


def write_whole(path: Path, content: bytes) -> None:
    with output_errors(path):
        if path.exists() and not path.is_file():
            path.write_bytes(content)  # A pipe or a device must not be replaced by a file.
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{uuid.uuid4().hex}.partial")
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
