"""Measure mcengine beside NumPy and SciPy, and print Markdown tables. Use an idle machine.

With no section named, all but `million` run.
"""

import argparse
import os
import platform
import subprocess
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks import accuracy, first_start, kernels, other_peers, speed, whole_engine

SECTIONS = {
    "paper": speed.paper,
    "sparse": speed.sparse,
    "first": first_start.quickstart,
    "engine": whole_engine.scaling,
    "start": whole_engine.start,
    "large": speed.large,
    "threads": speed.threads,
    "kernels": kernels.nearness,
    "accuracy": accuracy.agreement,
    "million": partial(speed.large, 2**20, (2,)),
}
BLAS_SETTINGS = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections or [name for name in SECTIONS if name != "million"]
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")

    settings = [f"{name}={os.environ[name]}" for name in BLAS_SETTINGS if name in os.environ]
    print(_machine(), f"{', '.join(settings) or ' and '.join(BLAS_SETTINGS) + ' are unset'}.")
    with threadpool_limits(1):
        for name in chosen:
            SECTIONS[name]()

    again = [name for name in chosen if name in ("paper", "sparse", "kernels")]
    if settings and again:
        print(f"\n## Again without {' and '.join(settings)}\n", flush=True)
        unset = {name: value for name, value in os.environ.items() if name not in BLAS_SETTINGS}
        subprocess.run([sys.executable, "-m", "benchmarks", *again], env=unset, check=True)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'unknown')} kernels)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return (
        f"{next(names, platform.machine())} ({get_host_cpu_name()}), {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {packages}; {', '.join(sorted(libraries))}; "
        f"other peers: {', '.join(other_peers.installed()) or 'none'}."
    )


if __name__ == "__main__":
    main()
