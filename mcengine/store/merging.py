"""Joining shards, or the stores of several people, into one."""

import itertools
import json
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcengine.errors import InputError, StoreError
from mcengine.store import usage
from mcengine.store.completion import Completion, status
from mcengine.store.dropping import mend_status
from mcengine.store.layout import Layout
from mcengine.store.locations import Location, StoreLike, as_store_path
from mcengine.store.overlaps import united_chunks, united_histories
from mcengine.store.placing import furthest
from mcengine.store.reader import Store
from mcengine.store.revision import succeeding, united
from mcengine.store.writer import Writer, existing_store, hold, write_errors
from mcengine.study.design import STATUS


def merge(stores: Iterable[StoreLike], output: StoreLike) -> Completion:
    """Join the shards of a study, or stores that differ in their cells, tests or replicates.

    The shards of a study, merged in any order, equal one run of it bit for bit. A value that
    several stores hold counts once. The stores are compared in full before anything is written,
    and are never changed.

    Parameters
    ----------
    stores : iterable of str or path-like
        The stores to join: folders, zip files or ``s3://`` addresses.
    output : str or path-like
        The merged store. If a store is there already, the others are added to it, so a merge that
        was interrupted is finished by repeating it.

    Returns
    -------
    Completion
        What ``status`` says of the merged store, which asks for every test in every cell.

    Raises
    ------
    InputError
        If no store is given, or ``output`` is one of them.
    StoreError
        If two stores differ in seed, settings, code or a value that both hold; if one has a
        damaged chunk; or if ``output`` cannot be written.

    Examples
    --------
    >>> import mcengine
    >>> study = mcengine.Study(model="rmat", n=16, density=0.3, tests="chi2", replicates=10)
    >>> _ = mcengine.run(study, "first.zarr", shard="1/2", progress=False)
    >>> _ = mcengine.run(study, "second.zarr", shard="2/2", progress=False)
    >>> mcengine.merge(["first.zarr", "second.zarr"], "all.zarr").done
    10
    """
    target = as_store_path(output)
    sources = [Store.open(location) for location in _inputs(stores, target)]
    layout = _united_layout(sources)
    if existing_store(target) is None:
        _compare(sources, layout)
    with hold(target, (layout, _attributes(sources))) as writer, write_errors(target):
        if writer.layout.token != layout.token:
            everything = [Store.open(target), *sources]
            layout = succeeding(writer.layout, _united_layout(everything))
            _compare(everything, layout)
            writer.switch(layout, _attributes(everything))
        _copy_values(sources, writer)
        _copy_errors(sources, writer)
        usage.merge(sources, writer)
        mend_status(writer)
        return status(target)


def _inputs(stores: Iterable[StoreLike], target: Location) -> list[Location]:
    given = [stores] if isinstance(stores, str | os.PathLike | Location) else stores
    if not (locations := list(dict.fromkeys(map(as_store_path, given)))):
        raise InputError("name the stores to merge.")
    for location in locations:
        if location == target or (target.local is not None and location.holds(target.local)):
            relation = "is" if location == target else "lies inside"
            raise InputError(
                f"the output {target} {relation} one of the stores to merge, and those are never "
                "changed. Choose another output path."
            )
    return locations


def _united_layout(stores: Sequence[Store]) -> Layout:
    layout = stores[0].layout
    for count, store in enumerate(stores):
        try:
            layout = united(layout, store.layout, ("the stores before it", str(store.path)))
        except StoreError:
            for earlier in stores[:count]:  # Name the two that differ.
                united(earlier.layout, store.layout, (str(earlier.path), str(store.path)))
            raise
    return layout


def _compare(stores: Sequence[Store], layout: Layout) -> None:
    for _ in itertools.chain(united_chunks(stores, layout), united_histories(stores)):
        pass


def _attributes(stores: Sequence[Store]) -> dict[str, Any]:
    """The last store's study, with the runs and the functions of all."""
    runs = {json.dumps(run) for store in stores for run in json.loads(store.attributes["runs"])}
    attributes = {
        "study": stores[-1].attributes["study"],
        "runs": json.dumps([json.loads(run) for run in sorted(runs)]),
    }
    sources: dict[str, str] = {}
    for store in stores:
        sources |= json.loads(store.attributes.get("sources", "{}"))
    return attributes | ({"sources": json.dumps(sources)} if sources else {})


def _copy_values(sources: Sequence[Store], writer: Writer) -> None:
    for key, norms in united_histories(sources):
        writer.fill_file(key, norms)
    for name, positions, chunk, values in united_chunks(sources, writer.layout):
        for position in positions:
            if name == STATUS:
                reached = furthest([writer.read(STATUS, position, chunk), values])
                writer.mark(position, chunk, slice(None), reached)
            else:
                writer.fill_chunk(name, position, chunk, values)


def _copy_errors(sources: Sequence[Store], writer: Writer) -> None:
    layout = writer.layout
    points = {at: point for point in layout.design.points for at in layout.positions(point.cell)}
    for store in sources:
        if not (keys := store.record_keys("errors")):
            continue
        pages = {int(key.split(".")[-2]) for key in keys}
        for point, page in itertools.product(store.layout.design.points, pages):
            if errors := store.errors(point, page):
                at = layout.positions_of(store.layout, store.layout.positions(point.cell)[0])[0]
                writer.record_errors(points[at], 0, np.zeros(0, dtype=bool), errors)
