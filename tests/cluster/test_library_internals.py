"""The names that we use and our libraries do not promise. A failure names the file to mend."""

import ast
import asyncio
import inspect
import logging
import re
from pathlib import Path

import dask.utils
import numba
import numpy as np
import pytest

import mcengine
from mcengine import _dask_internals, _numba_internals, _quick_compiler
from mcengine._compiled import inner
from mcengine.cluster import distributed_internals
from mcengine.cluster.queue.script import JOB_CLASSES
from mcengine.cluster.scheduler import open_scheduler

PACKAGE = Path(mcengine.__file__).parent
PUBLIC = r"dask(\.(?!utils|_|.*\._).*)?|distributed(\.[A-Z]\w+|\.get_\w+|\.system.*)?"
HOMES = {
    "dask": "_dask_internals.py",
    "distributed": "cluster/distributed_internals.py",
    "dask_jobqueue": "cluster/queue/script.py",
}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_undocumented_names_are_imported_in_one_file_a_library():
    strays = [
        f"{path.relative_to(PACKAGE)} imports {name}, which belongs in {home}"
        for path in PACKAGE.rglob("*.py")
        for name in imported_names(path)
        if (home := HOMES.get(name.partition(".")[0]))
        and path != PACKAGE / home
        and not re.fullmatch(PUBLIC, name)
    ]
    assert not strays


def test_dask_still_memoises_task_names_where_we_clear_them():
    for number in range(2000):
        dask.utils.key_split(f"task-{number}")
    _dask_internals.forget_task_names()
    assert dask.utils.key_split.cache_info().currsize < 1000, f"mend {HOMES['dask']}"


def test_dask_still_tells_an_operation_from_its_name():
    assert _dask_internals.key_split("getitem-" + "0a" * 16) == "getitem", f"mend {HOMES['dask']}"


@pytest.mark.parametrize("job", JOB_CLASSES.values())
def test_dask_jobqueue_still_has_the_job_classes(job):
    mend = f"mend {HOMES['dask_jobqueue']}"
    assert list(inspect.signature(job).parameters)[:2] == ["scheduler", "name"], mend
    assert callable(job.job_script), mend
    assert isinstance(job.submit_command, str), mend
    assert isinstance(job.cancel_command, str), mend


def test_distributed_still_shows_us_its_workers_and_takes_our_extensions():
    from distributed import Security, Worker

    mend = f"mend {HOMES['distributed']}"
    with open_scheduler(print, dashboard=False, host="127.0.0.1") as embedded:
        client, scheduler = embedded.client, embedded.scheduler
        pem = {"tls_ca_file": embedded.certificate, "tls_worker_cert": embedded.certificate}
        security = Security(require_encryption=True, tls_worker_key=embedded.key, **pem)
        place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tls"}

        async def observe():
            async with Worker(scheduler.address, name="w", security=security, **place) as worker:
                assert list(distributed_internals.worker_states(scheduler)) == [("w", False)], mend
                future = client.submit(abs, -1)
                assert await future == 1, mend
                await worker.heartbeat()
                assert list(distributed_internals.worker_states(scheduler)) == [("w", True)], mend
                assert await distributed_internals.one_way_workers(client, future.key, 60) == []
                assert scheduler.workers[worker.address].last_seen > 0, mend

        loop = distributed_internals.event_loop(client)
        asyncio.run_coroutine_threadsafe(observe(), loop).result()
        assert embedded.arrivals == {"w"}, mend
        assert set(scheduler.extensions) == set(distributed_internals.LEAN_EXTENSIONS), mend


def test_distributed_still_logs_where_we_silence_it():
    with distributed_internals.silenced_logs():
        handlers = logging.getLogger("distributed").handlers
        levels = {handler.level for handler in handlers if type(handler) is logging.StreamHandler}
    assert levels <= {logging.CRITICAL}, f"mend {HOMES['distributed']}"


def test_numba_still_has_the_helpers_of_our_intrinsics():
    def parameters(function):
        return list(inspect.signature(function).parameters)

    mend, trailing_zeros = "mend _numba_internals.py", _numba_internals.trailing_zeros
    assert numba.njit(lambda word: trailing_zeros(word))(40) == 3, mend
    assert parameters(_numba_internals.alloca_once)[:3] == ["builder", "ty", "size"], mend
    assert parameters(_numba_internals.get_or_insert_function) == ["module", "fnty", "name"], mend
    assert re.fullmatch(r"([+-][\w.-]+,?)*", _numba_internals.target_features()), mend


@pytest.mark.parametrize("newest", [(0, 0), (99, 0)])
def test_an_inner_kernel_works_whether_or_not_it_is_only_linked(monkeypatch, newest):
    """If this passes on a newer numba, raise ``_NEWEST_TESTED``."""
    monkeypatch.setattr(_quick_compiler, "_NEWEST_TESTED", newest)
    square = inner()(lambda x: x * x)
    squares = inner(allocates=True)(lambda size: square(np.float64(size)) * np.ones(size))
    assert numba.njit(lambda size: squares(size).sum() + square(2.0))(3) == 31
    assert bool(_quick_compiler.pipeline_options(link_only=True)) == (newest > (0, 0))


def test_remembered_operators_give_the_machine_code_that_numba_gives(monkeypatch):
    def mixture(values, place):
        return values[place] ** 2 + (place // 3 << 1) + (values[0] in values[1:]) - values[-1] / 2

    def instructions(**options):
        compiled = numba.njit(**_quick_compiler.pipeline_options(link_only=False), **options)
        function = compiled(mixture)
        assert function(np.array([4.0, 4.0, 0.0, 3.0]), 3) == 10.5
        return re.findall(r"^\t([a-z]\w*)", *function.inspect_asm().values(), re.MULTILINE)

    monkeypatch.setattr(_quick_compiler, "_NEWEST_TESTED", (99, 0))
    _quick_compiler.load_rules()
    remembering = [instructions(fastmath=fast) for fast in (False, True, False)]
    monkeypatch.setattr(_quick_compiler, "_Typing", lambda context: context)
    monkeypatch.setattr(_quick_compiler, "_Flags", lambda flags: flags)
    assert remembering == [instructions(fastmath=fast) for fast in (False, True, False)]
    assert remembering[0]


def test_the_timers_that_are_slowed_or_stopped_go_by_these_names():
    async def timers():
        quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        async with (
            distributed_internals.Scheduler(port=0, **quiet) as scheduler,
            distributed_internals.QuietWorker(scheduler.address, **quiet) as worker,
        ):
            await worker.heartbeat()
            return set(scheduler.periodic_callbacks), worker.periodic_callbacks["heartbeat"]

    names, heartbeat = asyncio.run(timers())
    assert names >= set(distributed_internals.NoIdleChecks.CALLBACKS)
    assert heartbeat.callback_time == 5000
