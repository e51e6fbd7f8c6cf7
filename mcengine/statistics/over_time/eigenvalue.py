"""The largest eigenvalue of the smoothed residual, scaled by degree.

The solvers in ``spectra`` lay a matrix out afresh and find eigenvectors to nine digits. Here the
matrix stays in place, the last step's eigenvector is the start, and a chart needs three digits.
"""

import functools
import math

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.bits import uniforms
from mcengine.spectra import bisection, tridiagonal
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.over_time.matrix import Fading, Singles, multiply
from mcengine.statistics.over_time.smoothing import VARIANCE, Rates, smoothed
from mcengine.statistics.sample import Sample
from mcengine.statistics.standouts import standouts

#: Lanczos stops at this residual, relative to the eigenvalue, whose error is about its square.
TOLERANCE = 0.02
_MOST_STEPS = 64
_STEPS_PER_LOOK = 4
#: The length of the noise in a start, so that it is orthogonal to no eigenvector.
_NOISE = 0.3


def _leading(sample: Sample) -> tuple[float, Singles]:
    def update(last: tuple[float, Singles] | None) -> tuple[float, Singles]:
        state, start = smoothed(sample), _noise(sample.n)
        if not (cushion := state.cushion):
            return 0.0, np.zeros_like(start)
        start = start if last is None else start + last[1]
        scales = (1 / np.sqrt(state.rates.degrees + cushion)).astype(np.float32)
        value, vector = _lanczos(state.matrix, state.rates, scales, start)
        # In these units noise alone gives about 1.5, whatever the density.
        mean_degree = state.rates.degrees.sum() / sample.n
        return value * math.sqrt(mean_degree * state.filled / VARIANCE), vector

    return sample.carried("smoothed eigenpair", update)


@functools.lru_cache(maxsize=8)
def _noise(n: int) -> Singles:
    noise = uniforms(np.random.Generator(np.random.PCG64(0)), n) - 0.5
    return np.asarray(noise * (_NOISE / np.linalg.norm(noise)), np.float32)


@kernel(fastmath={"reassoc", "contract"})
def _lanczos(
    matrix: Fading, rates: Rates, scales: Singles, start: Singles
) -> tuple[float, Singles]:
    n = start.size
    basis, band = np.empty((_MOST_STEPS + 1, n), np.float32), np.empty((2, _MOST_STEPS))
    basis[0] = start
    _normalise(basis[0])
    value, ritz, spare = 0.0, np.ones(1), np.empty(n, np.float32)
    for step in range(_MOST_STEPS):
        current, following = basis[step], basis[step + 1]
        _apply(matrix, rates, scales, current, spare, following)
        if step:
            _add(following, -band[1, step - 1], basis[step - 1])
        band[0, step] = _dot(following, current)
        _add(following, -band[0, step], current)
        band[1, step] = _normalise(following)
        exhausted = band[1, step] < 1e-5
        if exhausted or step % _STEPS_PER_LOOK == _STEPS_PER_LOOK - 1:
            value, ritz = _top_pair(band[:, : step + 1].copy())
            residual = band[1, step] * abs(ritz[step])
            if exhausted or (step > _STEPS_PER_LOOK and residual < TOLERANCE * value):
                break
    vector = np.zeros(n, np.float32)
    for step in range(ritz.size):
        _add(vector, ritz[step], basis[step])
    return value, vector


@kernel(fastmath={"reassoc", "contract"})
def _apply(
    matrix: Fading, rates: Rates, scales: Singles, vector: Singles, scaled: Singles, out: Singles
) -> None:
    """Multiply by the matrix less its expectation, both without a diagonal, between ``scales``."""
    weights, blocks, affinity = rates.weights, rates.blocks, rates.affinity
    for node in range(vector.size):
        scaled[node] = scales[node] * vector[node]
    multiply(matrix, scaled, out)
    if len(affinity) == 1:  # The usual case, in loops that vectorise.
        total, only = 0.0, affinity[0, 0]
        for node in range(vector.size):
            total += weights[node] * scaled[node]
        for node in range(vector.size):
            expected = only * weights[node] * (total - weights[node] * scaled[node])
            out[node] = scales[node] * (out[node] - expected)
        return
    totals, pulls = np.zeros(len(affinity)), np.zeros(len(affinity))
    for node in range(vector.size):
        totals[blocks[node]] += weights[node] * scaled[node]
    for block in range(totals.size):
        for other in range(totals.size):
            pulls[block] += affinity[block, other] * totals[other]
    for node in range(vector.size):
        own = affinity[blocks[node], blocks[node]] * weights[node] * scaled[node]
        out[node] = scales[node] * (out[node] - weights[node] * (pulls[blocks[node]] - own))


@kernel()
def _top_pair(band: Floats) -> tuple[float, Floats]:
    norm = bisection.normalise(band)
    values, vectors = np.empty(1), np.empty((1, band.shape[1]))
    bisection.search(band, 1e-7, values, np.empty(1))
    tridiagonal.fill_eigenvectors(band, values, vectors)
    return values[0] * norm, vectors[0]


@kernel(fastmath={"reassoc", "contract"})
def _dot(one: Singles, other: Singles) -> float:
    total = np.float32(0)
    for node in range(one.size):
        total += one[node] * other[node]
    return float(total)


@kernel(fastmath={"contract"})
def _add(target: Singles, factor: float, vector: Singles) -> None:
    single = np.float32(factor)
    for node in range(target.size):
        target[node] += single * vector[node]


@kernel()
def _normalise(vector: Singles) -> float:
    length = math.sqrt(_dot(vector, vector))
    scale = np.float32(1 / length if length else 0)
    for node in range(vector.size):
        vector[node] *= scale
    return length


def smoothed_eigenvalue(sample: Sample) -> float:
    return _leading(sample)[0]


def leading_support(sample: Sample) -> Nodes:
    return standouts(_leading(sample)[1].astype(np.float64))


TESTS = [
    Statistic(name="smoothed_eigenvalue", compute=smoothed_eigenvalue, suspects=leading_support)
]
