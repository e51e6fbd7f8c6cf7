"""LAPACK's solver, for the few small graphs that Lanczos declines. It needs no compiling.

Its steps are those of ``numpy.linalg.eigh``, but only the wanted vectors are transformed back.
"""

import numpy as np
from scipy.linalg import lapack

from mcengine.graphs.residual import Residual
from mcengine.spectra import band_pairs
from mcengine.spectra.spectrum import Spectrum, summarise


def solve_plain(residual: Residual, count: int) -> Spectrum:
    graph, expectation, n = residual.graph, residual.expectation, residual.graph.n
    upper = -(expectation.factors.T @ (expectation.core @ expectation.factors))
    for pairs in graph, expectation.clipped:
        if pairs is not None:
            upper[pairs.rows, pairs.cols] += 1.0 if pairs.weights is None else pairs.weights
    reflectors, diagonal, off, scales, _ = lapack.dsytrd(upper.T, 1, 32 * n, overwrite_a=True)
    values, rows = band_pairs.by_lapack(np.array([diagonal, np.append(off, 0.0)]), count)
    if n > 1:
        turned = lapack.dormqr("L", "N", reflectors[1:, :-1], scales, rows[:, 1:].T, 64 * n)[0]
        rows[:, 1:] = turned.T
    return summarise(values, rows, float(np.abs(values).max()) or 1.0)
