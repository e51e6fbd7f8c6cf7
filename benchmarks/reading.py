"""Time and peak memory of reading a weighted CSV edge list, beside networkx, at two sizes.

    python -m benchmarks.reading

Each reading has a process of its own. Times leave out imports; memory does not.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np


def measure(reader: str, path: Path) -> tuple[float, float]:
    """Return CPU seconds and peak MiB."""
    if reader == "networkx":
        import networkx

        read = partial(networkx.read_weighted_edgelist, delimiter=",")
    else:
        from mcengine.networks import read_network

        read = partial(read_network)
    start = time.process_time()
    read(path)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def main() -> None:
    print("    edges  reader    seconds   MiB  time against networkx")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        path = Path(folder) / "edges.csv"
        for edges in (100_000, 1_000_000):
            rows = np.random.default_rng(0).integers(1, [edges // 5, edges // 5, 8], (edges, 3))
            np.savetxt(path, rows, fmt="u%d,u%d,%d")
            costs = {
                reader: pool.submit(measure, reader, path).result()
                for reader in ("networkx", "mcengine")
            }
            for reader, (seconds, memory) in costs.items():
                ratio = seconds / costs["networkx"][0]
                print(f"{edges:9,}  {reader}  {seconds:7.2f}  {memory:4.0f}  {ratio:.2f}")


if __name__ == "__main__":
    main()
