"""The leading eigenpairs of a tridiagonal matrix of norm at most 1, by the quickest safe way.

Each way gives ``count`` rows and at least one more value, unless the spectrum ends first.
"""

import numpy as np
from scipy.linalg import lapack

from mcengine._compiled import Floats
from mcengine.spectra import bisection, tridiagonal
from mcengine.spectra.spectrum import ROUNDING, TIE

Pairs = tuple[Floats, Floats]

#: A weaker coupling than this mostly comes with a repeated eigenvalue.
_WEAK = 1e-6


def values_apart(band: Floats, count: int, resolution: float, separation: float) -> Floats | None:
    """The leading eigenvalues and one more, unless some are closer than ``separation``."""
    values, copies = bisection.largest_eigenvalues(band, count + 1, resolution)
    apart = copies.max() == 1 and (values[:-1] - values[1:] > separation).all()
    return values if apart else None


def all_simple(band: Floats, count: int) -> Pairs | None:
    """None if an eigenvalue repeats."""
    values = values_apart(band, count, 1e-14, 10 * TIE)
    return None if values is None else (values, tridiagonal.eigenvectors(band, values[:count]))


def by_lapack(band: Floats, count: int) -> Pairs:
    """Slower than ``divide``, with the same kind of basis, but it needs no compiling."""
    rising, columns, failed = lapack.dstevd(band[0], band[1, : max(band.shape[1] - 1, 1)])
    if failed:
        raise ArithmeticError("the eigenvalues did not converge")
    return rising[::-1], np.ascontiguousarray(columns.T[::-1][:count])


def split(band: Floats, count: int) -> Pairs | None:
    """None unless the repeats lie in a last block of their own, as a null space's often do."""
    n = band.shape[1]
    size = int((np.abs(band[1]) < _WEAK).argmax()) + 1
    if not n / 2 < size < n or abs(band[1, size - 1]) > ROUNDING:
        return None
    head = band[:, :size].copy()
    head[1, -1] = 0.0
    if (first := all_simple(head, count)) is None:
        return None
    last = by_lapack(band[:, size:], count)
    values = np.concatenate([first[0], last[0]])
    order = np.argsort(-values, kind="stable")
    places = np.argsort(order)
    rows = np.zeros((count, n))
    for (_, part), start in (first, 0), (last, first[0].size):
        own = places[start : start + len(part)]
        own = own[own < count]
        rows[own, slice(size, n) if start else slice(size)] = part[: own.size]
    return values[order], rows
