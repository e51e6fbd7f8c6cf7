"""The run loop. Starting, resuming and extending are one thing: run what the store lacks."""

import datetime
import json
import os
import re
import warnings
from collections.abc import Collection
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcengine._events import Listener, Notice
from mcengine._threads import with_product_threads
from mcengine.cluster.dispatch import Dispatcher, open_dispatcher
from mcengine.cluster.placement import Placement
from mcengine.engine import costs
from mcengine.engine.backlog import Backlog
from mcengine.engine.preflight import try_functions
from mcengine.engine.progress import progress_display
from mcengine.engine.recheck import recheck
from mcengine.engine.sealing import run_chunk
from mcengine.engine.tasks import InProcess, run_block
from mcengine.engine.work import PROBE, CellWork
from mcengine.errors import InputError, unknown_name
from mcengine.simulation.blocks import Block
from mcengine.store.completion import Completion, status
from mcengine.store.layout import check_agreement
from mcengine.store.locations import StoreLike, as_store_path
from mcengine.store.reader import Store
from mcengine.store.revision import extended, without
from mcengine.store.writer import Writer, existing_store, open_writer, write_errors
from mcengine.study.compilation import CompiledStudy
from mcengine.study.definition import Study, compiled

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client


def run(
    study: Study | str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    cluster: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    accept_changed_code: bool = False,
    recompute: str | Collection[str] = (),
    shard: str | tuple[int, int] | None = None,
    dashboard: bool = False,
) -> "xr.Dataset":
    """Compute whatever a store lacks of a study, and open the store lazily.

    Parameters
    ----------
    study : Study, str or path-like
        A study, a study file or the name of a built-in study.
    path : str or path-like
        The store: a folder, or an ``s3://`` address. It is made if it does not exist.
    client : distributed.Client, optional
        Run on this client's cluster.
    workers : int, optional
        Run on this many local processes. With no place given, there is one for each core.
    cluster : str or path-like, optional
        Run on the batch queue that this file describes.
    scheduler : str, optional
        Run on the Dask scheduler at this address.
    progress : bool, default True
        Show the progress on standard error.
    accept_changed_code : bool, default False
        Go on although a function of yours has been edited. You vouch that the edit alters no
        stored value, and a few of them are still checked.
    recompute : str or list of str, optional
        Tests whose stored values are removed and computed again.
    shard : str or (int, int), optional
        Compute only one share, such as ``"2/8"``, for `merge` to join. With no place given, a
        shard runs in this process, with no Dask scheduler.
    dashboard : bool, default False
        Serve Dask's dashboard on the loopback interface.

    Returns
    -------
    xarray.Dataset
        The store, with the ``mc`` accessor.

    Raises
    ------
    InputError
        If the study or an argument cannot be used.
    StoreError
        If the store cannot be written, or holds numbers that this study would not give.
    ClusterError
        If the workers cannot be started or reached.

    Warns
    -----
    RuntimeWarning
        If replicates failed or warned, or if a test's values fall under the anomaly.

    Examples
    --------
    >>> import mcengine
    >>> study = mcengine.Study(model="rmat", n=64, density=0.1, tests="egonet", replicates=20)
    >>> results = mcengine.run(study, "out.zarr", workers=1, progress=False)
    >>> results.egonet.sizes["replicate"]
    20
    """
    from mcengine.analysis.dataset import open_results
    from mcengine.analysis.direction import reversed_tests

    placement = Placement(
        client=client,
        workers=workers,
        cluster=None if cluster is None else Path(cluster),
        scheduler=scheduler,
        dashboard=dashboard,
    )
    options = RunOptions.checked(accept_changed_code, recompute, shard)
    inner = Study.load(study) if not isinstance(study, Study) else study
    with progress_display(progress) as listener:
        completion = run_study(inner, path, placement, listener, options=options)
    results = open_results(path)
    own = {function.name for kind, function in compiled(inner).catalogue.functions()}
    tests = [
        str(name)
        for name, values in results.items()
        if values.attrs.get("role") == "statistic" and values.attrs.get("function", name) in own
    ]
    messages = reversed_tests(results, tests) if tests else []
    if completion.failed:
        message = f"{completion.failed:,} replicates failed and are left out of the rates."
        messages.append("\n".join([message, *completion.errors[:5]]))
    if completion.warnings:
        messages.append("\n".join(["Some replicates gave warnings.", *completion.warnings[:5]]))
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results


@dataclass(frozen=True)
class RunOptions:
    accept_code: bool = False
    recompute: tuple[str, ...] = ()
    shard: tuple[int, int] | None = None

    @classmethod
    def checked(cls, accept_code: bool, recompute: object, shard: object) -> "RunOptions":
        tests = recompute if isinstance(recompute, list | tuple | set) else [recompute]
        names = tuple(str(getattr(test, "__name__", test)) for test in tests if test is not None)
        if shard is None:
            return cls(accept_code, names)
        text = "/".join(map(str, shard)) if isinstance(shard, list | tuple) else str(shard)
        match = re.fullmatch(r" *(\d{1,9}) */ *(\d{1,9}) *", text)
        if match is None or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"shard = {shard!r}: give I/N, such as 2/8, with I from 1 to N.")
        return cls(accept_code, names, (int(match[1]), int(match[2])))


def run_study(
    study: Study | str | os.PathLike[str],
    path: StoreLike,
    placement: Placement,
    listener: Listener,
    block_size: int | None = None,
    *,
    options: RunOptions | None = None,
) -> Completion:
    with Runner(placement) as runner:
        return runner.run(study, path, listener, block_size, options=options)


class Runner(ExitStack):
    """Runs studies one after another on one cluster, which starts when there is work for it."""

    def __init__(self, placement: Placement) -> None:
        super().__init__()
        self._placement = placement
        self._started: tuple[Placement, Dispatcher] | None = None
        self._listener: Listener = lambda event: None

    def run(
        self,
        study: Study | str | os.PathLike[str],
        path: StoreLike,
        listener: Listener,
        block_size: int | None = None,
        *,
        options: RunOptions | None = None,
    ) -> Completion:
        self._listener, options, store = listener, options or RunOptions(), as_store_path(path)
        inner, placement, _ = check_run(compiled(study), store, self._placement, listener, options)
        existing = existing_store(store)
        stored = None if existing is None else existing.layout
        held = set() if stored is None else set(stored.variables)
        design = inner.design.model_copy(update={"shard": options.shard})
        with open_writer(
            store,
            design,
            inner.identity(),
            inner.description(),
            accept_code=options.accept_code,
            sources=inner.sources(),
            recompute=_to_recompute(inner, options, existing),
            chunk=costs.chunk_length(inner.scenarios, design, stored),
        ) as writer:
            with write_errors(store):
                backlog = Backlog(inner, writer, block_size)
            if held and (added := [test for test in inner.catalogue.tests if test not in held]):
                listener(Notice(f"Adding {', '.join(added)}. The stored values are kept."))
            if backlog.finished:
                what = "this study" if options.shard is None else "this shard"
                listener(Notice(f"{store} already holds {what}; there is nothing to compute."))
            elif options.shard is not None and self._placement == Placement():
                _drive(backlog, writer, InProcess(listener), listener)
            else:
                dispatcher = self._dispatcher(placement)
                _drive(backlog, writer, dispatcher, listener, self._placement.local_cores())
            for cell in backlog.cells:
                if cell.given_up and len(cell.share) > PROBE:
                    listener(Notice(_stopped(cell)))
            return status(store)

    def _dispatcher(self, placement: Placement) -> Dispatcher:
        """A study whose cells leave memory for fewer workers gets a cluster of its own."""
        if self._started is None or self._started[0] != placement:
            self.close()
            opening = open_dispatcher(placement, lambda event: self._listener(event))
            self._started = placement, self.enter_context(opening)
        return self._started[1]


def _stopped(cell: CellWork) -> str:
    what = "" if cell.is_abandoned else f"{' and '.join(sorted(cell.given_up))} in "
    return f"Stopped {what}{cell.point.label} early: its first {PROBE} replicates all failed."


def _to_recompute(study: CompiledStudy, options: RunOptions, store: Store | None) -> list[str]:
    """One of a function's several numbers stands for them all, since one call gives them."""
    catalogue = study.catalogue
    functions = {name: catalogue.function_of(name) for name in catalogue.tests}
    functions |= {function: function for function in functions.values()}
    for name in options.recompute:
        if name not in functions:
            raise InputError(f"recompute: in this study, {unknown_name('test', name, functions)}")
    variables = store.layout.variables.values() if store else ()
    stored = {variable.function or variable.test for variable in variables}
    return [
        name
        for name in dict.fromkeys(map(functions.get, options.recompute))
        if name and name in stored
    ]


def check_run(
    study: CompiledStudy,
    path: StoreLike,
    placement: Placement,
    listener: Listener,
    options: RunOptions,
) -> tuple[CompiledStudy, Placement, Store | None]:
    """Refuse whatever would fail, before anything is written or started.

    Returns the study with its tests' outputs known, and the store less what is to be recomputed.
    """
    placement = costs.fit_memory(study.scenarios, placement, listener)
    existing = existing_store(path)
    study, unrepeatable = try_functions(study)
    recomputed = _to_recompute(study, options, existing)
    if existing is not None:
        for test in recomputed:
            existing.layout = without(existing.layout, test)
        check_agreement(existing.layout, study.identity(), accept_code=options.accept_code)
        grown = extended(existing.layout, study.design, study.identity())
        recheck(study, existing, grown, unrepeatable)
    return study, placement, existing


def _drive(
    backlog: Backlog,
    writer: Writer,
    dispatcher: Dispatcher | InProcess,
    listener: Listener,
    cores: int = 0,
) -> None:
    """``cores`` are those of this machine that the run may use."""
    started = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    environments: set[str] = set()
    listener(backlog.progress())
    while not backlog.finished:
        threads = cores // backlog.most_at_once(dispatcher.slots)
        for work, gap in backlog.blocks(dispatcher.room, dispatcher.slots):
            call: tuple[Any, ...] = work.subject(gap), gap.start, gap.stop, work.measured
            plan = work.chunk_plan(gap)
            call = (run_block, *call) if plan is None else (run_chunk, plan, *call)
            if threads > 1:
                call = with_product_threads, threads, *call
            dispatcher.submit((work, gap), *call)
        if not (results := dispatcher.collect()):
            for notice in backlog.overdue():
                listener(notice)
            continue
        with write_errors(writer.path):
            for _, block in results:
                seen = block.environment if isinstance(block, Block) else None
                if seen is not None and seen not in environments:
                    environments.add(seen)
                    writer.record_run({"started": started, **json.loads(seen)})
            backlog.receive(results)
        listener(backlog.progress())
