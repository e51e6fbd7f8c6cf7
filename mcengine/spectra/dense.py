"""Dense solvers: reduce to tridiagonal form, solve that, and restore the vectors."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mcengine._compiled import Floats
from mcengine._scratch import remembered, reused
from mcengine.graphs.residual import Residual
from mcengine.spectra import (
    band_pairs,
    delayed,
    divide,
    householder,
    refinement,
    tridiagonal,
)
from mcengine.spectra.choice import likely_nullity
from mcengine.spectra.householder import Matrix
from mcengine.spectra.spectrum import ROUNDING, Spectrum, summarise, summarise_simple
from mcengine.spectra.tiles import assemble, multiply_pair, padded_size, tiled_size

#: Single precision mixes eigenvectors whose gap is below this share of the typical eigenvalue.
_CLOSE = 2e-4
#: Up to this many vectors, restoring them in single precision saves nothing.
_FEW_ROWS = 32
#: Up to this share of the spectrum, a null space's basis hardly affects the L1 tests.
_SMALL_NULL_SPACE = 0.05
#: From this many nodes on, taking advantage of that saves time.
_LARGE_GRAPH = 512


class _Room(NamedTuple):
    """Work arrays. Those that a solver leaves untouched cost no memory."""

    single_tiles: Matrix
    single_work: Matrix
    single_panel: Matrix
    delayed_work: Floats
    work: Floats
    panel: Floats
    pair: Floats
    pairs: Floats


@remembered
def _room(n: int) -> _Room:
    size, work = padded_size(n), reused("vectors", delayed.WORK_ROWS, padded_size(n))
    panel = reused("panel", size, householder.PANEL_BYTES // 8)
    pairs = reused("pairs", refinement.WORK_ROWS, 2 * size)
    single = reused("single", tiled_size(n), dtype=np.float32)
    singles = single, work[:2].view(np.float32).reshape(4, size), panel.view(np.float32)
    return _Room(*singles, work, work[:4], panel, pairs[0].reshape(2, size), pairs)


class _Reduced(NamedTuple):
    """The residual is ``norm`` times Q T Q', with T tridiagonal and Q a product of reflectors."""

    reflectors: Matrix
    #: T's diagonal, and the diagonal next to it.
    band: Floats
    norm: float
    room: _Room

    def restore(self, rows: Floats) -> Matrix:
        return _restore(self.reflectors, rows, self.room.panel)


def _restore(reflectors: Matrix, rows: Floats, panel: Matrix) -> Matrix:
    """In the precision of the reflectors, which is that of the panel too."""
    vectors = np.empty(rows.shape, panel.dtype)
    householder.restore(reflectors, rows, panel, vectors)
    return vectors


def reduce_in_double(residual: Residual, *, delay: bool = False) -> _Reduced:
    """A ``delay`` is slower, but gives a null space NumPy's kind of basis."""
    tiles, room, band = assemble(residual), _room(residual.graph.n), np.empty((2, residual.graph.n))
    if delay:
        return _Reduced(tiles, band, delayed.reduce(tiles, tiles, room.delayed_work, band), room)
    return _Reduced(tiles, band, householder.reduce(tiles, tiles, room.work, band), room)


def solve_dense(residual: Residual, count: int) -> Spectrum:
    """Double precision in every step whose errors a small gap would magnify."""
    n, nullity = residual.graph.n, likely_nullity(residual.graph, count)
    slight = nullity <= 2 or (n >= _LARGE_GRAPH and nullity <= _SMALL_NULL_SPACE * n)
    reduced = reduce_in_double(residual, delay=not slight)
    # With fewer edges than nodes, small components repeat eigenvalues beyond the first few.
    deep = 8 * count >= n
    repeats = not slight or (deep and residual.graph.rows.size < n)
    # The degrees' own expectation leaves a zero, so a reduction that breaks down has met another.
    if nullity <= 2 and 2 * count > n > 2 and residual.expectation.is_estimated:
        repeats |= bool(np.abs(reduced.band[1, :-1]).min() < ROUNDING)
    pairs = None
    if not repeats and nullity > 2:
        pairs = band_pairs.split(reduced.band, count)
    elif not repeats and (simple := band_pairs.all_simple(reduced.band, count)) is not None:
        vectors = restore_quickly(reduced, simple[1])
        return summarise_simple(simple[0] * reduced.norm, vectors, reduced.norm)
    # Any other repeat among a few leaders is too rare to be worth compiling for.
    if pairs is None and (repeats or deep):
        pairs = divide.eigenpairs(reduced.band, count, roughly=count > _FEW_ROWS)
    values, rows = pairs or band_pairs.by_lapack(reduced.band, count)
    return summarise(values * reduced.norm, restore_quickly(reduced, rows), reduced.norm)


def restore_quickly(reduced: _Reduced, rows: Floats) -> Matrix:
    """Reflections magnify no error, so single precision does for all but the first two rows."""
    if len(rows) <= _FEW_ROWS:
        return reduced.restore(rows)
    reflectors, room = reduced.reflectors, reduced.room
    room.single_tiles[...] = reflectors
    vectors = _restore(room.single_tiles, rows, room.single_panel)
    householder.restore_pair(reflectors, rows, room.pair, vectors)
    return vectors


def solve_mixed(residual: Residual, count: int) -> Spectrum | None:
    """Single precision, then double wherever that shows. None if eigenvalues crowd or repeat."""
    n, tiles = residual.graph.n, assemble(residual)
    room, band = _room(n), np.empty((2, n))
    reflectors = room.single_tiles
    norm = householder.reduce(tiles, reflectors, room.single_work, band)
    # A few more than were asked for, in case the last one has close neighbours.
    values, gap = band_pairs.leading_values(band, count + 3, 1e-12)
    if not gap > 1e-9:
        return None
    close, needed = _close_to_the_next(band, values) if gap <= _CLOSE else [], count
    while needed - 1 in close:
        needed += 1
    if 0 in close or 1 in close or len(close) > n // 4 or needed == len(values) < n:
        return None
    rows = tridiagonal.eigenvectors(band, values, needed)
    vectors, exact = _restore(reflectors, rows, room.single_panel), values * norm
    for first, last in _runs([index for index in close if index < needed]) if close else ():
        _separate(tiles, exact[first : last + 1], vectors[first : last + 1])
    if not refinement.refine(tiles, reflectors, band, norm, rows, room.pairs, exact, vectors):
        return None
    spectrum = (summarise if close else summarise_simple)(exact, vectors[:count], norm)
    return spectrum if spectrum.distinct == count else None


def _close_to_the_next(band: Floats, values: Floats) -> list[int]:
    diagonal, off = band[0], band[1]
    typical = math.sqrt((diagonal.dot(diagonal) + 2 * off.dot(off)) / len(diagonal))
    close: list[int] = (
        (values[:-1] - values[1:] <= _CLOSE * max(typical, 0.1)).nonzero()[0].tolist()
    )
    return close


def _multiply(tiles: Floats, rows: Floats) -> Floats:
    n = rows.shape[1]
    x, y = reused("pair", 2, padded_size(n), 2)
    x[:] = 0.0
    images = np.empty_like(rows)
    for first in range(0, len(rows), 2):
        pair = rows[first : first + 2]
        x[n - 1 :: -1, : len(pair)] = pair.T
        multiply_pair(tiles, x.ravel(), y.ravel(), False)
        images[first : first + 2] = y[n - 1 :: -1, : len(pair)].T
    return images


def _runs(close: list[int]) -> Iterator[tuple[int, int]]:
    """The first and last eigenvalue of each run of close ones."""
    firsts = [index for index in close if index - 1 not in close]
    return zip(firsts, (index + 1 for index in close if index + 1 not in close), strict=True)


def _separate(tiles: Floats, values: Floats, vectors: Matrix) -> None:
    """Rayleigh-Ritz within a run of close eigenvalues, whose joint span is accurate."""
    span = vectors.astype(np.float64)
    ritz, rotation, _ = lapack.dsygv(span @ _multiply(tiles, span).T, span @ span.T)
    values[:], vectors[:] = ritz[::-1], rotation.T[::-1] @ span
