"""Two Lanczos recurrences at once, on one matrix from two starts.

Their vectors are interleaved, so one load fetches a neighbour's entry for both and the second
recurrence is nearly free. Vectors are not normalised; their lengths are kept in a ledger.
"""

from typing import Any

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.spectra import simd
from mcengine.spectra.inner import inner
from mcengine.spectra.layouts import SLICE, Offsets, Starts
from mcengine.spectra.tiles import multiply_pair

#: A ledger row holds four pairs of numbers about one step's vectors: their Rayleigh quotients,
#: their lengths, their products with the first factor, and the second's with the two probes.
QUOTIENTS, LENGTHS, LOADINGS, PROBED, LEDGER_WIDTH = 0, 2, 4, 6, 8


@inner(forceinline=True)
def _gather(x: Floats, offsets: Offsets, entry: int) -> Any:
    return simd.load(x, offsets[np.uint64(entry)], 2)


@inner(forceinline=True)
def _gather_four(x: Floats, offsets: Offsets, entry: int) -> Any:
    first = simd.join(_gather(x, offsets, entry), _gather(x, offsets, entry + 1))
    return simd.join(
        first, simd.join(_gather(x, offsets, entry + 2), _gather(x, offsets, entry + 3))
    )


@inner()
def _multiply_pattern(starts: Starts, offsets: Offsets, x: Floats, y: Floats) -> None:
    for index in range(starts.size - 1):
        a = b = c = d = e = f = g = h = simd.full(2, 0.0)
        for entry in range(starts[index], starts[index + 1], SLICE):
            a += _gather(x, offsets, entry)
            b += _gather(x, offsets, entry + 1)
            c += _gather(x, offsets, entry + 2)
            d += _gather(x, offsets, entry + 3)
            e += _gather(x, offsets, entry + 4)
            f += _gather(x, offsets, entry + 5)
            g += _gather(x, offsets, entry + 6)
            h += _gather(x, offsets, entry + 7)
        simd.store(y, 16 * index, simd.join(simd.join(a, b), simd.join(c, d)))
        simd.store(y, 16 * index + 8, simd.join(simd.join(e, f), simd.join(g, h)))


@inner()
def _multiply_weighted(
    starts: Starts, offsets: Offsets, weights: Floats, x: Floats, y: Floats
) -> None:
    for index in range(starts.size - 1):
        first = second = simd.full(8, 0.0)
        for entry in range(starts[index], starts[index + 1], SLICE):
            first += simd.twice(simd.load(weights, entry, 4)) * _gather_four(x, offsets, entry)
            entry += 4
            second += simd.twice(simd.load(weights, entry, 4)) * _gather_four(x, offsets, entry)
        simd.store(y, 16 * index, first)
        simd.store(y, 16 * index + 8, second)


@inner()
def _add_extras(rows: Nodes, cols: Nodes, weights: Floats, x: Floats, y: Floats) -> None:
    for pair in range(rows.size):
        row, col = 2 * rows[pair], 2 * cols[pair]
        simd.store(y, row, simd.load(y, row, 2) + weights[pair] * simd.load(x, col, 2))
        simd.store(y, col, simd.load(y, col, 2) + weights[pair] * simd.load(x, row, 2))


@inner()
def _subtract_factor(factor: Floats, strength: float, x: Floats, y: Floats) -> None:
    total = simd.full(8, 0.0)
    for i in range(0, factor.size, 4):
        total += simd.twice(simd.load(factor, i, 4)) * simd.load(x, 2 * i, 8)
    pull = simd.four_times(strength * simd.pair_sums(total))
    for i in range(0, factor.size, 4):
        simd.store(y, 2 * i, simd.load(y, 2 * i, 8) - simd.twice(simd.load(factor, i, 4)) * pull)


@inner()
def _orthogonalise(
    x: Floats,
    y: Floats,
    older: Floats,
    factor: Floats,
    strength: float,
    probes: Floats,
    ledger: Floats,
    step: int,
    kept: Floats,
) -> None:
    """Overwrite ``older`` with the next vectors, and copy the first of ``x`` to ``kept``."""
    row = LEDGER_WIDTH * step
    length, loading = simd.load(ledger, row + LENGTHS, 2), simd.load(ledger, row + LOADINGS, 2)
    products = simd.full(16, 0.0)
    for i in range(0, x.size, 16):
        products += simd.load(x, i, 16) * simd.load(y, i, 16)
    quotient = (simd.pair_sums(products) - strength * loading * loading) / (length * length)
    simd.store(ledger, row + QUOTIENTS, quotient)

    of_y, of_x = simd.four_times(1.0 / length), simd.four_times(quotient / length)
    of_factor = simd.four_times(strength * loading / length)
    before = simd.load(ledger, max(row - LEDGER_WIDTH, 0) + LENGTHS, 2)
    of_older = simd.four_times(length / before)
    squares = loadings = probed = simd.full(8, 0.0)
    for i in range(0, factor.size, 4):
        current, direction = simd.load(x, 2 * i, 8), simd.twice(simd.load(factor, i, 4))
        new = of_y * simd.load(y, 2 * i, 8) - of_older * simd.load(older, 2 * i, 8)
        new = new - of_x * current - of_factor * direction
        simd.store(older, 2 * i, new)
        simd.store(kept, i, simd.evens(current))
        squares += new * new
        loadings += new * direction
        probed += simd.odds_twice(current) * simd.load(probes, 2 * i, 8)
    simd.store(ledger, row + PROBED, simd.pair_sums(probed))
    simd.store(ledger, row + LEDGER_WIDTH + LENGTHS, simd.sqrt(simd.pair_sums(squares)))
    simd.store(ledger, row + LEDGER_WIDTH + LOADINGS, simd.pair_sums(loadings))


@kernel()
def advance(
    starts: Starts,
    offsets: Offsets,
    weights: Floats,
    extra_rows: Nodes,
    extra_cols: Nodes,
    extra_weights: Floats,
    tiles: Floats,
    factors: Floats,
    strengths: Floats,
    probes: Floats,
    work: Floats,
    ledger: Floats,
    basis: Floats,
    first: int,
    last: int,
) -> None:
    """Take steps ``first`` to ``last``, keeping their vectors in ``basis`` while it has room.

    The last row of ``basis`` takes the overflow. ``work`` holds the vectors of the even steps, of
    the odd steps, and their product with the matrix.
    """
    for step in range(first, last):
        x, older, y = work[step & 1], work[1 - (step & 1)], work[2]
        if tiles.size:
            multiply_pair(tiles, x, y)
        elif weights.size:
            _multiply_weighted(starts, offsets, weights, x, y)
        else:
            _multiply_pattern(starts, offsets, x, y)
        _add_extras(extra_rows, extra_cols, extra_weights, x, y)
        for k in range(1, strengths.size):
            _subtract_factor(factors[k], strengths[k], x, y)
        kept = basis[min(step - first, len(basis) - 1)]
        _orthogonalise(x, y, older, factors[0], strengths[0], probes, ledger, step, kept)
