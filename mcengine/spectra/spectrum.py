"""The result of a decomposition."""

import operator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats


class Spectrum(NamedTuple):
    #: The algebraically largest eigenvalues, in decreasing order.
    values: Floats
    #: Unit eigenvectors as C-contiguous rows, in single or double precision.
    vectors: NDArray[np.floating]
    #: How many leading eigenvalues are simple; the next one, if it was asked for, repeats.
    distinct: int
    #: Entries of the first two eigenvectors that are no larger than this are solver noise.
    noise: float


#: Eigenvalues closer than this, relative to the norm of the matrix, are one repeated eigenvalue.
TIE = 1e-9
#: Every solver aims to leave less than this in the entries of the first two eigenvectors.
NOISE = 1e-9
#: The residual that rounding alone may leave, relative to the norm of the matrix.
ROUNDING = 1e-14


def summarise(
    values: Floats, vectors: NDArray[np.floating], norm: float, residual: float = ROUNDING
) -> Spectrum:
    """Judge ties and noise. ``values`` goes one past ``vectors``, unless the spectrum ends there.

    ``residual`` is that of the first two eigenpairs, relative to ``norm``.
    """
    count, tie = len(vectors), TIE * norm
    gaps = (values[:-1] - values[1:])[:count]
    if gaps.size and gaps[gaps.argmin()] <= tie:
        distinct, gaps = int((gaps <= tie).argmax()), gaps[gaps > tie]
    else:
        distinct = count
    # A vector errs by its residual over the gap to the eigenvalues outside its eigenspace.
    gap = min(gaps[:2].tolist(), default=norm)
    return Spectrum(values[:count], vectors, distinct, max(NOISE, residual * norm / gap))


def summarise_simple(values: Floats, vectors: NDArray[np.floating], norm: float) -> Spectrum:
    """The same, but quicker, for eigenvalues that are known not to be tied."""
    count, leaders = len(vectors), values[: min(len(vectors), 2) + 1].tolist()
    gap = min(map(operator.sub, leaders, leaders[1:]), default=norm)
    return Spectrum(values[:count], vectors, count, max(NOISE, ROUNDING * norm / gap))
