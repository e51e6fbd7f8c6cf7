"""Removing a test from a store."""

import json
from collections.abc import Iterable
from typing import Any

from mcengine.errors import InputError
from mcengine.store import usage
from mcengine.store.growth import stored_chunks
from mcengine.store.layout import FAILED, Layout
from mcengine.store.locations import StoreLike
from mcengine.store.revision import without
from mcengine.store.survey import survey
from mcengine.store.writer import Writer, hold, write_errors
from mcengine.study.design import STATUS


def drop(store: StoreLike, tests: str | Iterable[str]) -> None:
    """Remove tests from a store, and leave every other value as it is.

    A test goes with its localisation, its times and the record of its code, so a later run may
    use the name for something else. If the process is killed, the store has either all of these
    tests or none of them.

    Parameters
    ----------
    store : str or path-like
        A store in a folder or on object storage.
    tests : str or iterable of str
        The tests' names. A function that returns several numbers is dropped whole by its name.

    Raises
    ------
    InputError
        If the store has no such test.
    StoreError
        If the store is a zip file, another run is writing to it, or it cannot be written.

    Examples
    --------
    >>> import mcengine
    >>> mcengine.drop("quickstart.zarr", "chi2")
    >>> "chi2" in mcengine.open_results("quickstart.zarr")
    False
    """
    names = list(dict.fromkeys([tests] if isinstance(tests, str) else tests))
    if not names:
        raise InputError("name a test to drop.")
    with hold(store) as writer, write_errors(writer.path):
        layout = writer.layout
        for name in names:
            layout = without(layout, name)
        usage.forget(writer, writer.layout.variables.keys() - layout.variables.keys())
        writer.switch(layout, _attributes(writer, layout))
        mend_status(writer)


def mend_status(writer: Writer) -> None:
    """Judge each tried replicate by the tests now asked for, and forget failures that are over."""
    layout = writer.layout
    tried: dict[tuple[int, ...], set[int]] = {}
    for position, chunk in stored_chunks(writer.path, layout, STATUS):
        tried.setdefault(position, set()).add(chunk)
    for point in layout.design.points:
        columns = layout.design.columns(point)
        for chunk in {chunk for at in layout.positions(point.cell) for chunk in tried.get(at, ())}:
            start = chunk * layout.chunk
            stop = min(start + layout.chunk, layout.replicates)
            for part in survey(writer, point, columns, start, stop):
                writer.record_errors(point, part.start, part.status != FAILED, {})


def _attributes(writer: Writer, layout: Layout) -> dict[str, Any]:
    gone = _test_names(writer.layout) - _test_names(layout)
    attributes = dict(writer.attributes)
    study = json.loads(attributes["study"])
    study["tests"] = [test for test in study.get("tests", ()) if test not in gone]
    attributes["study"] = json.dumps(study)
    if "sources" in attributes:
        sources = json.loads(attributes["sources"]).items()
        kept = {key: text for key, text in sources if key.removeprefix("test ") not in gone}
        attributes["sources"] = json.dumps(kept)
    return attributes


def _test_names(layout: Layout) -> set[str | None]:
    return {variable.function or variable.test for variable in layout.variables.values()}
