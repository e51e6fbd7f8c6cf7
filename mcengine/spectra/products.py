"""The sparse layout times two interleaved vectors: one load fetches a neighbour's entry of both."""

from typing import Any

import numpy as np

from mcengine._compiled import Floats, Nodes, inner
from mcengine._hardware import lookups, simd
from mcengine._hardware.loops import on_cache_line
from mcengine.spectra.layouts import SLICE, Ends, Offsets


@inner(forceinline=True)
def _joined(pairs: tuple[Any, Any, Any, Any]) -> Any:
    return simd.join(simd.join(pairs[0], pairs[1]), simd.join(pairs[2], pairs[3]))


@inner(forceinline=True)
def _weighted(weights: Floats, x: Floats, offsets: Offsets, entry: int) -> Any:
    return simd.twice(simd.load(weights, entry, 4)) * _joined(
        lookups.four_pairs(x, 0, offsets, entry)
    )


@inner(forceinline=True)
def _so_far(y: Floats, at: int, panel: int) -> tuple[Any, Any, Any, Any]:
    if not panel:
        zero = simd.full(2, 0.0)
        return zero, zero, zero, zero
    first, second = simd.load(y, at, 2), simd.load(y, at + 2, 2)
    return first, second, simd.load(y, at + 4, 2), simd.load(y, at + 6, 2)


@inner(forceinline=True)
def _start(ends: Ends, panel: int, index: int) -> int:
    return int(ends[panel, index - 1] if index else ends[panel - 1, -1] if panel else 0)


@inner(forceinline=True)
def multiply_slices(
    ends: Ends, offsets: Offsets, weights: Floats, x: Floats, y: Floats, first: int, last: int
) -> None:
    """The rows of y = A x that lie in the slices from ``first`` to ``last``."""
    if weights.size:
        _multiply_weighted(ends, offsets, weights, x, y, first, last)
    else:
        _multiply_pattern(ends, offsets, x, y, first, last)


@inner()
def _multiply_pattern(
    ends: Ends, offsets: Offsets, x: Floats, y: Floats, first: int, last: int
) -> None:
    for panel in range(len(ends)):
        entry = _start(ends, panel, first)
        for index in range(first, last):
            a, b, c, d = _so_far(y, 16 * index, panel)
            e, f, g, h = _so_far(y, 16 * index + 8, panel)
            end = ends[panel, np.uint64(index)]
            while entry < end:
                p, q, r, s = lookups.four_pairs(x, 0, offsets, entry)
                a, b, c, d = a + p, b + q, c + r, d + s
                p, q, r, s = lookups.four_pairs(x, 0, offsets, entry + 4)
                e, f, g, h = e + p, f + q, g + r, h + s
                entry += SLICE
                on_cache_line()
            simd.store(y, 16 * index, _joined((a, b, c, d)))
            simd.store(y, 16 * index + 8, _joined((e, f, g, h)))


@inner()
def _multiply_weighted(
    ends: Ends, offsets: Offsets, weights: Floats, x: Floats, y: Floats, first: int, last: int
) -> None:
    for panel in range(len(ends)):
        entry = _start(ends, panel, first)
        for index in range(first, last):
            upper = _joined(_so_far(y, 16 * index, panel))
            lower = _joined(_so_far(y, 16 * index + 8, panel))
            end = ends[panel, np.uint64(index)]
            while entry < end:
                upper += _weighted(weights, x, offsets, entry)
                lower += _weighted(weights, x, offsets, entry + 4)
                entry += SLICE
            simd.store(y, 16 * index, upper)
            simd.store(y, 16 * index + 8, lower)


@inner()
def add_extras(rows: Nodes, cols: Nodes, weights: Floats, x: Floats, y: Floats) -> None:
    # Neighbours in the list share a row, and each would wait for the other's sum. So eight parts
    # of the list take turns, and their ends are fetched first, for the reason in ``eight``.
    stride = rows.size >> 3
    for first in range(stride):
        downs, acrosses = lookups.eight(rows, first, stride), lookups.eight(cols, first, stride)
        for part in range(8):
            _add_pair(downs[part], acrosses[part], weights[np.uint64(first + part * stride)], x, y)
    for pair in range(8 * stride, rows.size):
        _add_pair(np.uint64(rows[pair]), np.uint64(cols[pair]), weights[pair], x, y)


@inner(forceinline=True)
def _add_pair(row: np.uint64, col: np.uint64, weight: float, x: Floats, y: Floats) -> None:
    row, col = row + row, col + col
    simd.store(y, row, simd.load(y, row, 2) + weight * simd.load(x, col, 2))
    simd.store(y, col, simd.load(y, col, 2) + weight * simd.load(x, row, 2))


@inner()
def subtract_factor(factor: Floats, strength: float, x: Floats, y: Floats) -> None:
    total = simd.full(8, 0.0)
    for i in range(0, factor.size, 4):
        total += simd.twice(simd.load(factor, i, 4)) * simd.load(x, 2 * i, 8)
    pull = simd.four_times(strength * simd.pair_sums(total))
    for i in range(0, factor.size, 4):
        simd.store(y, 2 * i, simd.load(y, 2 * i, 8) - simd.twice(simd.load(factor, i, 4)) * pull)
