"""A chain for large counts, whose cost does not grow with them.

Split the nodes in two at random. Given their margins, the counts across the split are a
contingency table with a known law, so they can all be redrawn exactly: a Gibbs step.
"""

import math

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Nodes, kernel
from mcengine.graphs.bits import State, uniform

Counts = NDArray[np.int64]


@kernel()
def redraw_tables(counts: Counts, blocks: Nodes, sweeps: int, state: State) -> None:
    """Redraw a symmetric matrix in place, keeping its row sums and its sums between blocks."""
    for _ in range(sweeps):
        left = np.array([uniform(state) < 0.5 for _ in blocks])
        rows = np.flatnonzero(left)
        for block in range(blocks.max() + 1):
            _redraw(counts, rows, np.flatnonzero(~left & (blocks == block)), state)


@kernel()
def _redraw(counts: Counts, rows: Counts, cols: Counts, state: State) -> None:
    row_sums = np.zeros(rows.size, dtype=np.int64)
    col_sums = np.zeros(cols.size, dtype=np.int64)
    for i, row in enumerate(rows):
        for j, col in enumerate(cols):
            row_sums[i] += counts[row, col]
            col_sums[j] += counts[row, col]
    for i, row in enumerate(rows):
        wanted, available = row_sums[i], col_sums.sum()
        for j, col in enumerate(cols):
            taken = hypergeometric(available, col_sums[j], wanted, state)
            counts[row, col] = counts[col, row] = taken
            available -= col_sums[j]
            col_sums[j] -= taken
            wanted -= taken


@kernel()
def hypergeometric(total: int, marked: int, draws: int, state: State) -> int:
    """How many marked items are among ``draws`` of ``total``. NumPy's stops at a billion items."""
    fewer_marked, fewer_draws = min(marked, total - marked), min(draws, total - draws)
    small, large = min(fewer_marked, fewer_draws), max(fewer_marked, fewer_draws)
    if small <= 16:
        found = 0
        for drawn in range(small):
            found += uniform(state) * (total - drawn) < large - found
    else:
        found = _ratio_of_uniforms(total, large, small, state)
    if fewer_marked < marked:
        found = fewer_draws - found
    return marked - found if fewer_draws < draws else found


@kernel()
def _ratio_of_uniforms(total: int, marked: int, draws: int, state: State) -> int:
    """Stadlober's rejection sampler, for ``draws <= marked <= total / 2``."""
    share = marked / total
    variance = draws * share * (1 - share) * (total - draws) / (total - 1)
    width = math.sqrt(8 / math.e * (variance + 0.5)) + 3 - math.sqrt(12 / math.e)
    mode = int((draws + 1.0) * (marked + 1.0) / (total + 2.0))
    while True:
        height = uniform(state)
        point = draws * share + 0.5 + width * (uniform(state) - 0.5) / height
        if not 0 <= point < draws + 1:
            continue
        shift = int(point) - mode
        log_ratio = -(
            _log_factorial_change(mode, shift)
            + _log_factorial_change(marked - mode, -shift)
            + _log_factorial_change(draws - mode, -shift)
            + _log_factorial_change(total - marked - draws + mode, shift)
        )
        if 2 * math.log(height) <= log_ratio:
            return mode + shift


@kernel()
def _log_factorial_change(start: int, shift: int) -> float:
    """log((start + shift)! / start!), without subtracting two huge logarithms."""
    x, y = start + 1.0, start + shift + 1.0
    if min(x, y) < 1000:
        return math.lgamma(y) - math.lgamma(x)
    return (x - 0.5) * math.log1p(shift / x) + shift * (math.log(y) - 1) + (1 / y - 1 / x) / 12
