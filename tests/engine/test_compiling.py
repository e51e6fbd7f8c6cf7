"""Workers that share a cache share out the first compilation."""

import subprocess
import sys

import filelock
import pytest

from mcengine import Study
from mcengine.engine import compiling
from mcengine.statistics import rehearsal
from mcengine.study.definition import compiled

GRID = {"model": "erdos_renyi", "n": 256, "density": 0.05}


@pytest.fixture
def ahead(tmp_path, monkeypatch):
    """A worker's start on an empty cache. It gives the calls made and the notices."""
    (scenario,) = compiled(Study(seed=1, replicates=1, tests=["chi2"], grid=GRID)).scenarios
    monkeypatch.setattr(compiling, "folder_of", lambda module: tmp_path)

    def start(meanwhile=lambda: None):
        calls, notices = [], []
        first = {name: lambda name=name: calls.append(name) for name in (rehearsal.FIRST, "other")}
        monkeypatch.setattr(rehearsal, "parts", lambda *_, **__: first | {"last": meanwhile})
        monkeypatch.setattr(compiling, "_draw", lambda scenario: calls.append("draw"))
        compiling.compile_ahead(scenario, 2, notices.append)
        return calls, notices

    return start


def test_it_is_done_and_announced_once(ahead):
    assert ahead() == ([rehearsal.FIRST, "other", "draw"], [compiling.NOTICE])
    assert ahead() == ([], [])


def test_a_part_that_another_worker_holds_is_left_to_it(ahead, tmp_path):
    lock = filelock.FileLock(tmp_path / f"{rehearsal.FIRST}.lock")
    lock.acquire()

    def finish():
        (tmp_path / rehearsal.FIRST).touch()
        lock.release()

    assert ahead(finish) == (["other", "draw"], [])


def test_a_part_whose_worker_died_is_taken_over(ahead, tmp_path):
    lock = filelock.FileLock(tmp_path / "other.lock")
    lock.acquire()
    assert ahead(lock.release)[0] == [rehearsal.FIRST, "draw", "other"]


def test_a_worker_that_has_stopped_is_not_waited_for_again(ahead, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "_PATIENCE_SECONDS", 0.01)
    with filelock.FileLock(tmp_path / "other.lock"):
        assert ahead()[0] == [rehearsal.FIRST, "draw"]
    assert ahead() == ([], [])


def test_a_cache_that_cannot_be_written_stops_no_run(ahead, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(compiling, "folder_of", lambda module: tmp_path / "file" / "cache")
    assert ahead() == ([], [])


def test_a_users_model_is_never_called_ahead(tmp_path, monkeypatch):
    def mine(n, density, rng):
        (tmp_path / "called").touch()

    study = Study(model=mine, n=8, density=0.1, tests="chi2")
    monkeypatch.setattr(compiling, "folder_of", lambda module: tmp_path)
    monkeypatch.setattr(rehearsal, "parts", lambda *_, **__: {})
    compiling.compile_ahead(compiled(study).scenarios[0], 2, print)
    assert not list(tmp_path.iterdir())


_SAME_KERNELS = """
import gc
import numpy as np
from mcengine.graphs.models import MODELS
from mcengine.statistics import TESTS, Sample, rehearsal

def loaded():
    kernels = [each for each in gc.get_objects() if type(each).__name__ == "CPUDispatcher"]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

rng = np.random.default_rng(0)
residual = MODELS["erdos_renyi"].background(256, 0.02, rng)(rng)
for call in rehearsal.parts(256, residual.graph.rows.size, 30, weighted=False).values():
    call()
before, sample = loaded(), Sample(residual, 30)
TESTS["chi2"].compute(sample), TESTS["l1_median_iqr"].compute(sample, m=30)
assert before and loaded() == before, loaded() - before
"""


def test_the_rehearsal_leaves_a_real_replicate_nothing_to_compile():
    subprocess.run([sys.executable, "-c", _SAME_KERNELS], check=True)
