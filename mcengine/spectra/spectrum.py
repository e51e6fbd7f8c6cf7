"""The result of a decomposition."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    #: The algebraically largest eigenvalues, in decreasing order.
    values: Floats
    #: Unit eigenvectors as C-contiguous rows, in single or double precision.
    vectors: NDArray[np.floating]
    #: How many leading eigenvalues are simple; the next one, if it was asked for, repeats.
    distinct: int
    #: Entries of the first two eigenvectors that are no larger than this are solver noise.
    noise: float
