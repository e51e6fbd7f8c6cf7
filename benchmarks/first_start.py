"""What compiling adds to a newcomer's first command. By the wall clock."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.markdown import figure, print_table

_ROUNDS = 5


def quickstart() -> None:
    firsts, seconds = zip(*(_round() for _ in range(_ROUNDS)), strict=True)
    ratios = [first / second for first, second in zip(firsts, seconds, strict=True)]
    header = "first run, empty cache, s", "second run, s", "ratio", "range"
    row = (
        figure(statistics.median(firsts)),
        figure(statistics.median(seconds)),
        f"{statistics.median(ratios):.2f}",
        f"{min(ratios):.2f}–{max(ratios):.2f}",
    )
    print_table("The quickstart on 2 workers", header, [row])


def _round() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return _seconds(folder, "first"), _seconds(folder, "second")


def _seconds(folder: str, name: str) -> float:
    command = [sys.executable, "-m", "mcengine", "run", "quickstart", "--workers", "2"]
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
    began = time.perf_counter()
    subprocess.run(
        [*command, "-o", f"{folder}/{name}.zarr"], env=environment, check=True, capture_output=True
    )
    return time.perf_counter() - began
