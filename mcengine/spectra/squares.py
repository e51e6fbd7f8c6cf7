"""Lanczos on a parabola of a small graph of counts, whose matrix is multiplied out beforehand.

Bytes multiply so quickly that squaring the matrix costs only a few steps. The square's entries
fit in 16 bits, so a step costs no more than before, and 60% as many are needed.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, kernel
from mcengine._scratch import remembered, reused
from mcengine.graphs.residual import Residual
from mcengine.spectra import digits, planes
from mcengine.spectra.basis import plain_basis
from mcengine.spectra.choice import choose_route
from mcengine.spectra.digits import BAND, Counts
from mcengine.spectra.lanczos import converge
from mcengine.spectra.layouts import Layout, Operator
from mcengine.spectra.spectrum import TIE, Spectrum
from mcengine.spectra.squaring import multiply_out
from mcengine.spectra.tiles import padded_size, weights_of


def solve_squared(residual: Residual, count: int) -> Spectrum | None:
    """For a graph that ``is_worth_squaring``. None if the square overflows or leaves a doubt."""
    graph, expectation, n = residual.graph, residual.expectation, residual.graph.n
    layout, counts, room, most_steps, first_look = _room(n)
    weights, (strengths, factors) = weights_of(graph), expectation.terms
    mean, root = multiply_out(graph.rows, graph.cols, weights, factors, strengths, *room)
    if not root:
        return None
    found = np.empty(count + 1)
    spectrum = converge(plain_basis(n, most_steps), layout, found, 0, first_look)
    return spectrum if spectrum and _invert(counts, mean, root, found, spectrum.vectors) else None


@remembered
def _room(n: int) -> tuple[Layout, Counts, tuple[Any, ...], int, int]:
    """A layout and counts to fill in, the arrays for that, and the steps at most and at first."""
    (pairs, _, counts, work), route = planes.room_for(n, digits.BITS), choose_route(n, n * n / 2, 2)
    # A row is an odd number of cache lines, so that a column spreads over the whole cache.
    matrix = reused("square", BAND * len(counts), 32 * (len(counts) // 2 + 1 | 1), dtype=np.int16)
    square = reused("wide counts", *counts.shape, dtype=np.uint32)
    terms = np.zeros((2, padded_size(n))), np.empty(2)
    operator = Operator(None, None, None, None, square, None, None, work, *planes.NO_EXTRAS, *terms)
    layout, room = (operator, np.arange(n, dtype=np.int32)), (pairs, counts, matrix, square, *terms)
    return layout, counts, room, route.most_steps, int(0.5 * route.looks.uniform + 4)


@kernel(allocates=False)
def _invert(
    counts: Counts, mean: float, root: int, values: Floats, vectors: NDArray[np.floating]
) -> bool:
    """Turn the parabola's values into B's. False if one repeats, or lies on the left-hand side."""
    for i in range(values.size):
        values[i] = root / 2 + math.sqrt(values[i] + root * root / 4)
    for i in range(len(vectors)):
        # The two sides differ in every entry of Bx, so the largest one tells.
        row, image = 0, 0.0
        for node in range(vectors.shape[1]):
            row = node if abs(vectors[i, node]) > abs(vectors[i, row]) else row
        for node in range(vectors.shape[1]):
            both = counts[row // BAND, node >> 1, row % BAND]
            image += ((both >> 8 * (node & 1) & 0xFF) - mean) * vectors[i, node]
        if not abs(image / vectors[i, row] - values[i]) < 1e-4 * values[i]:
            return False
        if not values[i] - values[i + 1] > 2 * TIE * values[0]:
            return False
    return True
