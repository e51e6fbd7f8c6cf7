"""Dense solvers: reduce to tridiagonal form, solve that, and restore the vectors."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from mcengine._compiled import Floats
from mcengine._scratch import reused
from mcengine.graphs.residual import Residual
from mcengine.spectra import band_pairs, bisection, delayed, divide, householder, tridiagonal
from mcengine.spectra.choice import likely_nullity
from mcengine.spectra.householder import Matrix
from mcengine.spectra.spectrum import NOISE, Spectrum, summarise
from mcengine.spectra.tiles import assemble, multiply_pair, padded_size

#: Single precision mixes eigenvectors whose gap is below this share of the typical eigenvalue.
_CLOSE = 2e-4
#: Up to this many vectors, restoring them in single precision saves nothing.
_FEW_ROWS = 64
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
        panel = reused("panel", size, householder.PANEL_BYTES // 8).view(precision)
        panel[:] = 0.0
        vectors = np.empty(rows.shape, precision)
        householder.restore(self.reflectors, rows, panel, vectors)
        return vectors


def _reduce(tiles: Floats, n: int, target: Matrix, *, delay: bool = False) -> _Reduced:
    """``target`` sets the precision and receives the reflectors. It may be ``tiles``.

    A ``delay`` is slower, but gives a null space NumPy's kind of basis. It needs double precision.
    """
    unit = 2.0 ** math.frexp(math.sqrt(tiles @ tiles) / n)[1]
    np.multiply(tiles, 1 / unit, out=target, casting="same_kind")
    vectors = delayed.WORK_ROWS if delay else 4
    work = reused("vectors", vectors, padded_size(n) * target.itemsize // 8).view(target.dtype)
    work[:] = 0.0
    band = np.empty((2, n))
    reduce: Callable[..., None] = delayed.reduce if delay else householder.reduce
    reduce(target, work, band[0], band[1])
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
    pairs = None
    if not repeats:
        pairs = (band_pairs.all_simple if nullity <= 2 else band_pairs.split)(reduced.band, count)
    # Any other repeat among a few leaders is too rare to be worth compiling for.
    if pairs is None and (repeats or deep):
        pairs = divide.eigenpairs(reduced.band, count)
    values, rows = pairs or band_pairs.by_lapack(reduced.band, count)
    return summarise(values * reduced.norm, _restore_quickly(reduced, rows), reduced.norm)


def _restore_quickly(reduced: _Reduced, rows: Floats) -> Matrix:
    """Reflections magnify no error, so single precision does for all but the first two rows."""
    if len(rows) <= _FEW_ROWS:
        return reduced.restore(rows)
    single = reused("single", reduced.reflectors.size // 2).view(np.float32)
    single[:] = reduced.reflectors
    vectors = reduced._replace(reflectors=single).restore(rows)
    vectors[:2] = reduced.restore(rows[:2])
    return vectors


def solve_mixed(residual: Residual, count: int) -> Spectrum | None:
    """Single precision, then double wherever that shows. None if eigenvalues crowd or repeat."""
    n, tiles = residual.graph.n, assemble(residual)
    reduced = _reduce(tiles, n, reused("single", tiles.size // 2).view(np.float32))
    # A few more than were asked for, in case the last one has close neighbours.
    values = band_pairs.values_apart(reduced.band, count + 3, 1e-12, 1e-9)
    if values is None:
        return None
    diagonal, off = reduced.band
    typical = math.sqrt((diagonal @ diagonal + 2 * off @ off) / n)
    close = values[:-1] - values[1:] <= _CLOSE * max(typical, 0.1)
    beyond = np.append(close, values.size < n)[count - 1 :]
    if close[:2].any() or close.sum() > n // 4 or beyond.all():
        return None
    needed = count + int(beyond.argmin())
    rows = tridiagonal.eigenvectors(reduced.band, values[:needed])
    vectors, exact = reduced.restore(rows), values * reduced.norm
    if close[: needed - 1].any():
        _separate(tiles, exact, vectors, close[: needed - 1])
    if not _refine(tiles, reduced, values[:2], rows[:2], exact, vectors):
        return None
    spectrum = summarise(exact, vectors[:count], reduced.norm)
    return spectrum if spectrum.distinct == count else None


def _multiply(tiles: Floats, rows: Floats) -> Floats:
    n = rows.shape[1]
    x, y = reused("vectors", 2, padded_size(n), 2)
    x[:] = 0.0
    images = np.empty_like(rows)
    for first in range(0, len(rows), 2):
        pair = rows[first : first + 2]
        x[n - 1 :: -1, : len(pair)] = pair.T
        multiply_pair(tiles, x.ravel(), y.ravel(), False)
        images[first : first + 2] = y[n - 1 :: -1, : len(pair)].T
    return images


def _separate(tiles: Floats, values: Floats, vectors: Matrix, close: NDArray[np.bool]) -> None:
    """Rayleigh-Ritz within each run of close eigenvalues, whose joint span is accurate."""
    for first, last in np.flatnonzero(np.diff(close, prepend=False, append=False)).reshape(-1, 2):
        span = vectors[first : last + 1].astype(np.float64)
        ritz, rotation, _ = lapack.dsygv(span @ _multiply(tiles, span).T, span @ span.T)
        values[first : last + 1] = ritz[::-1]
        vectors[first : last + 1] = rotation.T[::-1] @ span


def _refine(
    tiles: Floats, reduced: _Reduced, shifts: Floats, rows: Floats, values: Floats, vectors: Matrix
) -> bool:
    """Newton's method on the first two eigenpairs, with the single-precision inverse."""
    count, n = rows.shape
    leaders, side = vectors[:count].astype(np.float64), reduced.band[1, :-1]
    padded = np.zeros((count, padded_size(n)), np.float32)
    steps = padded[:, n - 1 :: -1]
    for _ in range(5):
        leaders /= np.sqrt(np.vecdot(leaders, leaders))[:, None]
        images = _multiply(tiles, leaders)
        values[:count] = np.vecdot(leaders, images)
        steps[:] = (images - values[:count, None] * leaders) / reduced.norm
        householder.reflect(reduced.reflectors, n, padded, False)
        for step, row, shift in zip(steps, rows, shifts, strict=False):
            # The shift is nudged so that the singular direction, which is removed, stays finite.
            main = reduced.band[0] - (shift + 1e-10)
            solved = lapack.dgtsv(side, main, side, step - (row @ step) * row)[3]
            step[:] = solved - (row @ solved) * row
        householder.reflect(reduced.reflectors, n, padded, True)
        leaders -= steps
        # Each step is about as much smaller than the last as the first was than 1.
        if np.vecdot(padded, padded).max() < NOISE / 100:
            vectors[:count] = leaders / np.sqrt(np.vecdot(leaders, leaders))[:, None]
            return True
    return False
