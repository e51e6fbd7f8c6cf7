"""The local cluster, and clusters that somebody else started."""

import os
import signal
import socket
import subprocess
import sys
import threading

import pytest
import xarray as xr
from distributed import LocalCluster, Security

import mcengine
from mcengine import InputError, Study
from mcengine.cluster import joined, signals
from mcengine.cluster.dispatch import WorkerCrashError, open_dispatcher
from mcengine.cluster.placement import Placement
from mcengine.engine.runner import run_study
from mcengine.errors import ClusterError

STUDY = Study(model="erdos_renyi", n=32, density=0.2, tests="chi2", replicates=10)

UNGUARDED_SCRIPT = """
import numba, os, psutil, threadpoolctl, mcengine

def strangers(sample):
    "Sockets of the worker and the driver that listen beyond loopback."
    family = [psutil.Process(), psutil.Process(DRIVER)]
    sockets = [each for process in family for each in process.net_connections()]
    hosts = [each.laddr.ip for each in sockets if each.status == "LISTEN"]
    assert os.getpid() == DRIVER or len(hosts) >= 2
    return sum(host != "127.0.0.1" for host in hosts)

def threads(sample):
    pools = [library["num_threads"] for library in threadpoolctl.threadpool_info()]
    return max(numba.get_num_threads(), *pools)

DRIVER = os.getpid()
tests = [strangers, threads]
study = mcengine.Study(model="erdos_renyi", n=8, density=0.5, tests=tests, replicates=2)
ds = mcengine.run(study, "out.zarr", workers=1, progress=False)
# Python's own resource tracker lives as long as its parent.
left = [p for p in psutil.Process().children() if "resource_tracker" not in str(p.cmdline())]
print(float(ds.strangers.max()), float(ds.threads.max()), left)
"""


def test_a_bare_script_runs_quietly_on_loopback_with_one_thread(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    ran = subprocess.run(
        [sys.executable, "script.py"],
        env={**os.environ, "NUMBA_NUM_THREADS": "3"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (ran.stdout, ran.stderr) == ("0.0 1.0 []\n", "")


def test_only_the_task_that_crashes_its_workers_is_blamed():
    with open_dispatcher(Placement(workers=1), lambda event: None) as dispatcher:
        dispatcher.submit("crash", os._exit, 3)
        dispatcher.submit("innocent", abs, -1)
        results = {}
        while dispatcher.pending:
            results.update(dispatcher.collect())
    assert results["innocent"] == 1
    assert isinstance(results["crash"], WorkerCrashError)


def pem_files(folder, security):
    folder.mkdir()
    (folder / "cert.pem").write_text(security.tls_client_cert)
    (folder / "key.pem").write_text(security.tls_client_key)
    return {
        "tls_ca_file": folder / "cert.pem",
        "tls_cert": folder / "cert.pem",
        "tls_key": folder / "key.pem",
    }


def test_a_tls_scheduler_is_joined_with_its_keys_only(tmp_path, run, monkeypatch):
    security = Security.temporary()
    with LocalCluster(
        n_workers=1,
        processes=False,
        host="127.0.0.1",
        protocol="tls://",
        security=security,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        address, store = cluster.scheduler_address, tmp_path / "joined.zarr"
        with monkeypatch.context() as hurried:
            hurried.setattr(joined, "_CONNECT_SECONDS", 1)
            for keys in ({}, pem_files(tmp_path / "other", Security.temporary())):
                with pytest.raises(ClusterError, match=r"cannot join.*--tls-ca-file"):
                    run_study(STUDY, store, Placement(scheduler=address, **keys), print)
        placement = Placement(scheduler=address, **pem_files(tmp_path / "own", security))
        assert run_study(STUDY, store, placement, print).complete
        assert len(cluster.scheduler.workers) == 1
    xr.testing.assert_equal(mcengine.open_results(store).load(), run(STUDY))


def test_an_address_where_no_scheduler_listens_is_an_error(store, monkeypatch):
    monkeypatch.setattr(joined, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"cannot join the scheduler at '{address}'"):
            mcengine.run(STUDY, store, scheduler=address, progress=False)


@pytest.mark.parametrize("scheme", ["tcp", "tls"])
def test_a_failed_join_leaves_the_garbage_collector_no_client(store, monkeypatch, scheme):
    """Closing it in the middle of the next client's start would wait for ever."""
    monkeypatch.setattr(joined, "_CONNECT_SECONDS", 0.2)
    before = set(threading.enumerate())
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{reserved.getsockname()[1]}"
        # The error keeps the client alive, so no collection can be what closes it.
        with pytest.raises(ClusterError) as kept:
            mcengine.run(STUDY, store, scheduler=address, progress=False)
    assert kept.value.__cause__ is not None
    assert not [new for new in set(threading.enumerate()) - before if new.name == "IO loop"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 2, "scheduler": "127.0.0.1:1"}, "only one of them"),
        ({"client": "127.0.0.1:1"}, "must be a distributed.Client"),
        ({"scheduler": "127.0.0.1"}, "not an address"),
        ({"cluster": "absent.toml"}, "absent.toml: No such file"),
        ({"tls_key": "k"}, "only with --scheduler"),
        ({"scheduler": "tls://127.0.0.1:1", "tls_key": "k"}, "needs both"),
        ({"scheduler": "tcp://127.0.0.1:1", "tls_ca_file": "a", "tls_cert": "c"}, "not encrypted"),
        ({"scheduler": "tls://127.0.0.1:1", "tls_ca_file": "a", "tls_cert": "c"}, "not a file"),
    ],
    ids=str,
)
def test_a_wrong_placement_is_refused_before_anything_starts(options, message):
    with pytest.raises(InputError, match=message):
        Placement(**options)


@pytest.mark.parametrize(("grace", "steps"), [(3600, 2), (-1, 1)])
def test_a_signal_waits_for_the_run_loop_unless_it_is_repeated_later(monkeypatch, grace, steps):
    monkeypatch.setattr(signals, "_GRACE_SECONDS", grace)
    taken = []

    def signal_twice():
        with signals.deferred_signals():
            for step in range(2):
                signal.raise_signal(signal.SIGTERM)
                taken.append(step)

    with pytest.raises(signals.Terminated):
        signal_twice()
    assert len(taken) == steps
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
