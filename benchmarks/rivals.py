"""What egonet and sparse_pca cost, beside the decomposition that the L1 tests need.

    python benchmarks/rivals.py [--graphs N]

Median CPU times on the same graphs, at n = 1024 and density 0.01, with nothing shared.
Exits 1 if either test costs more than the m = 50 decomposition.
"""

import argparse
import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mcengine.graphs.models import MODELS
from mcengine.report.tables import export_table
from mcengine.statistics import TESTS, Sample

PEER = "m = 50"
RIVALS = ("egonet", "sparse_pca")
WORK: dict[str, Callable[[Sample], object]] = {
    PEER: lambda sample: sample.spectrum(50),
    **{name: TESTS[name].compute for name in RIVALS},
}


def median_milliseconds(model: str, graphs: int) -> pd.Series:
    background = MODELS[model].background(1024, 0.01, np.random.default_rng(0))

    def timed(work: Callable[[Sample], object], number: int) -> float:
        # Drawn anew, since a graph remembers its adjacency matrix.
        sample = Sample(background(np.random.default_rng([1, number])))
        start = time.process_time()
        work(sample)
        return 1e3 * (time.process_time() - start)

    rows = [{name: timed(work, i) for name, work in WORK.items()} for i in range(graphs + 1)]
    return pd.DataFrame(rows[1:]).median()  # The first graph loads the compiled code.


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--graphs", type=int, default=50, help="graphs timed on each model")
    graphs = max(1, parser.parse_args().graphs)
    with threadpool_limits(1):
        models = "erdos_renyi", "rmat", "chung_lu"
        times = pd.DataFrame({model: median_milliseconds(model, graphs) for model in models}).T
    ratios = times[list(RIVALS)].div(times[PEER], axis=0)
    table = times.add_suffix(", ms").join(ratios.add_suffix(f" / {PEER}"))
    print(export_table(table.round(2).reset_index(names="model"), "markdown"), end="")
    return int(ratios.max(axis=None) > 1)


if __name__ == "__main__":
    sys.exit(main())
