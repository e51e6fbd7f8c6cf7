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
#: Twisted factorisation needs eigenvalues that lie further apart than this.
_APART = 10 * TIE


def leading_values(band: Floats, count: int, resolution: float) -> tuple[Floats, float]:
    """The leading eigenvalues and one more, and the least gap between them."""
    values = np.empty(count + 1)
    size, gap = bisection.largest_eigenvalues(band, resolution, values, np.empty(count + 1))
    return values[:size], gap


def all_simple(band: Floats, count: int) -> Pairs | None:
    """None if an eigenvalue repeats."""
    values, gap = leading_values(band, count, ROUNDING)
    return (values, tridiagonal.eigenvectors(band, values, count)) if gap > _APART else None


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
    first, gap = leading_values(head, count, ROUNDING)
    if not gap > _APART:
        return None
    last, last_rows = by_lapack(band[:, size:], count)
    values = np.concatenate([first, last])
    order = np.argsort(-values, kind="stable")
    # With the last block moved beyond the spectrum, the others' rows end in zeros.
    alone = np.zeros_like(band)
    alone[:, :size], alone[0, size:] = head, 4.0
    rows = tridiagonal.eigenvectors(alone, values[order], count)
    own = np.flatnonzero(order[:count] >= first.size)
    rows[own, :size], rows[own, size:] = 0.0, last_rows[: own.size]
    return values[order], rows
