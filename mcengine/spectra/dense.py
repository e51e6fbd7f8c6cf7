"""Dense solvers: reduce to tridiagonal form, solve that, and restore the vectors."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mcengine._compiled import Floats
from mcengine._scratch import reused
from mcengine.graphs.residual import Residual
from mcengine.spectra import (
    band_pairs,
    bisection,
    delayed,
    divide,
    householder,
    refinement,
    tridiagonal,
)
from mcengine.spectra.choice import likely_nullity
from mcengine.spectra.householder import Matrix
from mcengine.spectra.spectrum import ROUNDING, Spectrum, summarise
from mcengine.spectra.tiles import assemble, multiply_pair, padded_size

#: Single precision mixes eigenvectors whose gap is below this share of the typical eigenvalue.
_CLOSE = 2e-4
#: Up to this many vectors, restoring them in single precision saves nothing.
_FEW_ROWS = 32
#: Up to this share of the spectrum, a null space's basis hardly affects the L1 tests.
_SMALL_NULL_SPACE = 0.05
#: From this many nodes on, taking advantage of that saves time.
_LARGE_GRAPH = 512


class _Reduced(NamedTuple):
    """The residual is ``norm`` times Q T Q', with T tridiagonal and Q a product of reflectors."""

    reflectors: Matrix
    #: T's diagonal, and the diagonal next to it.
    band: Floats
    norm: float

    def restore(self, rows: Floats) -> Matrix:
        size, precision = padded_size(self.band.shape[1]), self.reflectors.dtype
        lanes = householder.PANEL_BYTES // precision.itemsize
        panel = reused("panel", size, lanes, dtype=precision.type)
        vectors = np.empty(rows.shape, precision)
        householder.restore(self.reflectors, rows, panel, vectors)
        return vectors


def _reduce(tiles: Floats, n: int, target: Matrix, *, delay: bool = False) -> _Reduced:
    """``target`` sets the precision and receives the reflectors. It may be ``tiles``.

    A ``delay`` is slower, but gives a null space NumPy's kind of basis. It needs double precision.
    """
    vectors = delayed.WORK_ROWS if delay else 4
    work = reused("vectors", vectors, padded_size(n), dtype=target.dtype.type)
    unit, band = householder.prepare(tiles, n, target, work), np.empty((2, n))
    reduce: Callable[..., None] = delayed.reduce if delay else householder.reduce
    reduce(target, work, band)
    return _Reduced(target, band, bisection.normalise(band) * unit)


def reduce_in_double(residual: Residual, *, delay: bool = False) -> _Reduced:
    tiles = assemble(residual)
    return _reduce(tiles, residual.graph.n, tiles, delay=delay)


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
    if not repeats:
        pairs = (band_pairs.all_simple if nullity <= 2 else band_pairs.split)(reduced.band, count)
    # Any other repeat among a few leaders is too rare to be worth compiling for.
    if pairs is None and (repeats or deep):
        pairs = divide.eigenpairs(reduced.band, count, roughly=count > _FEW_ROWS)
    values, rows = pairs or band_pairs.by_lapack(reduced.band, count)
    return summarise(values * reduced.norm, restore_quickly(reduced, rows), reduced.norm)


def restore_quickly(reduced: _Reduced, rows: Floats) -> Matrix:
    """Reflections magnify no error, so single precision does for all but the first two rows."""
    if len(rows) <= _FEW_ROWS:
        return reduced.restore(rows)
    single = reused("single", reduced.reflectors.size, dtype=np.float32)
    single[:] = reduced.reflectors
    vectors = _Reduced(single, reduced.band, reduced.norm).restore(rows)
    pair = reused("pair", 2, padded_size(rows.shape[1]))
    householder.restore_pair(reduced.reflectors, rows, pair, vectors)
    return vectors


def solve_mixed(residual: Residual, count: int) -> Spectrum | None:
    """Single precision, then double wherever that shows. None if eigenvalues crowd or repeat."""
    n, tiles = residual.graph.n, assemble(residual)
    reduced = _reduce(tiles, n, reused("single", tiles.size, dtype=np.float32))
    # A few more than were asked for, in case the last one has close neighbours.
    values = band_pairs.values_apart(reduced.band, count + 3, 1e-12, 1e-9)
    if values is None:
        return None
    diagonal, off = reduced.band[0], reduced.band[1]
    typical = math.sqrt((diagonal.dot(diagonal) + 2 * off.dot(off)) / n)
    # The eigenvalues that are close to the next.
    close = (values[:-1] - values[1:] <= _CLOSE * max(typical, 0.1)).nonzero()[0].tolist()
    needed = count
    while needed - 1 in close:
        needed += 1
    if 0 in close or 1 in close or len(close) > n // 4 or needed == values.size < n:
        return None
    rows = tridiagonal.eigenvectors(reduced.band, values[:needed])
    vectors, exact = reduced.restore(rows), values * reduced.norm
    for first, last in _runs([index for index in close if index < needed]):
        _separate(tiles, exact[first : last + 1], vectors[first : last + 1])
    work = reused("pairs", refinement.WORK_ROWS, 2 * padded_size(n))
    if not refinement.refine(tiles, *reduced, rows, work, exact, vectors):
        return None
    spectrum = summarise(exact, vectors[:count], reduced.norm)
    return spectrum if spectrum.distinct == count else None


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
