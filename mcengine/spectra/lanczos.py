"""The leading eigenpairs by Lanczos, believed only when a second start finds the same vectors.

One recurrence sees a single direction of a repeated eigenvalue and cannot tell. Two from
independent starts see different directions, so their agreement shows that nothing was missed.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.spectra import ritz, tridiagonal
from mcengine.spectra.layouts import Operator
from mcengine.spectra.recurrence import LEDGER_WIDTH, LENGTHS, LOADINGS, PROBED, QUOTIENTS, advance
from mcengine.spectra.scratch import aligned, reused
from mcengine.spectra.spectrum import NOISE, TIE, Spectrum
from mcengine.spectra.tiles import padded_size

#: The most that is spent on keeping Lanczos vectors. Later ones are computed a second time.
BASIS_BYTES = 2**30
#: The error allowed in an eigenvector after the first two.
_ERROR = 1e-6
#: The residual that rounding may leave, relative to the norm, if the expectation is no larger.
_FLOOR = 1e-13
#: A start's component along an eigenvector is this small, relative to the usual, once in 1e5.
_FAINT = 1e-5


class _Findings(NamedTuple):
    """One recurrence's leading eigenpairs, in units of ``norm``."""

    values: Floats
    residuals: Floats
    errors: Floats
    #: The columns that ``chosen`` names combine unit Lanczos vectors into eigenvectors.
    mixtures: Floats
    chosen: Floats
    norm: float
    floor: float


class _Run:
    def __init__(self, operator: Operator, n: int, most_steps: int) -> None:
        self.operator, self.n, self.steps = operator, n, 0
        starts, self.probes = _random_vectors(n)
        size = padded_size(n)
        self.work = reused("vectors", 3, 2 * size)
        self.work[0], self.work[1] = starts.ravel(), 0.0
        self.ledger = np.empty((most_steps + 1, LEDGER_WIDTH))
        self.ledger[0, LENGTHS : LENGTHS + 2] = 1.0
        self.ledger[0, LOADINGS : LOADINGS + 2] = operator.factors[0] @ starts
        self.room = min(most_steps, max(16, BASIS_BYTES // (8 * size)))
        self.basis = reused("basis", self.room + 1, size)
        self._checkpoint = self.work
        self.expected = float(np.abs(operator.strengths) @ np.square(operator.factors).sum(axis=1))

    def advance_to(self, last: int) -> None:
        if self.steps < self.room < last:
            self.advance_to(self.room)
        if self.steps == self.room:
            self._checkpoint = self.work[:2].copy()
        self._advance(self.basis[min(self.steps, self.room) :], self.steps, last)
        self.steps = last

    def _advance(self, basis: Floats, first: int, last: int) -> None:
        advance(*self.operator, self.probes, self.work, self.ledger, basis, first, last)

    def findings(self, lane: int, count: int) -> _Findings | None:
        """Up to ``count + 1`` eigenpairs, or None if the recurrence has broken down."""
        diagonal, off, norm = _tridiagonal(self.ledger, lane, self.steps)
        if norm <= self.expected / 1000:  # Also if the product is mostly cancellation.
            return None
        floor = _FLOOR * max(1.0, self.expected / norm / 10)
        found, wanted = np.empty((4, count + 1)), count + 2 + count // 4
        while True:
            values, _ = tridiagonal.eigenvalues_below(
                diagonal, off, tridiagonal.BOUND, wanted, 1e-14
            )
            mixtures, measures = ritz.least_residual_vectors(diagonal, off, values)
            kept = ritz.drop_echoes(values, measures, floor, _FAINT / math.sqrt(self.n), found)
            if kept > count or values.size < wanted:
                chosen, values, residuals, errors = found[:, :kept]
                return _Findings(values, residuals, errors, mixtures, chosen, norm, floor)
            wanted += 2 * (count + 1 - kept)

    def combine(self, mixtures: Floats) -> Floats:
        kept = min(self.steps, self.room)
        vectors = mixtures[:, :kept] @ self.basis[:kept]
        if self.steps > kept:
            self.work[:2] = self._checkpoint
        for first in range(kept, self.steps, self.room):
            last = min(first + self.room, self.steps)
            self._advance(self.basis, first, last)
            vectors += mixtures[:, first:last] @ self.basis[: last - first]
        return vectors


def solve_lanczos(
    operator: Operator, places: Nodes, count: int, most_steps: int
) -> Spectrum | None:
    """None if an eigenvalue repeats, or anything else leaves the answer in doubt."""
    run = _Run(operator, places.size, most_steps)
    allowed = np.full((2, count), _ERROR)
    allowed[0, :2] = NOISE
    both: list[_Findings] = []
    steps = min(int(3.5 * places.size ** (1 / 3) * count**0.6), most_steps)
    while len(both) < 2:
        if steps > run.steps:
            run.advance_to(steps)
        findings = run.findings(len(both), count)
        if findings is None:
            return None
        growth = _growth(findings.residuals, findings.errors, allowed[len(both)], findings.floor)
        if not growth:
            both.append(findings)
        elif steps == most_steps:
            return None
        else:
            steps = min(steps + 3 + int(growth * steps), most_steps)
    return _verified(run, both[0], both[1], places, count)


def _verified(
    run: _Run, first: _Findings, second: _Findings, places: Nodes, count: int
) -> Spectrum | None:
    mixtures = np.zeros((count, run.steps))
    _mix(first.mixtures, first.chosen, run.ledger, 0, mixtures)
    placed = run.combine(mixtures)
    _mix(second.mixtures, second.chosen, run.ledger, 1, mixtures)
    seen_again = mixtures @ run.ledger[: run.steps, PROBED : PROBED + 2]
    vectors = np.empty((count, places.size))
    lengths = _restore(placed, places, vectors)
    seen = placed @ run.probes
    if not _agree(first.values, first.errors, second.errors, lengths, seen, seen_again):
        return None
    noise = max(NOISE, float(first.errors[: min(count, 2)].max()))
    return Spectrum(first.values[:count] * first.norm, vectors, count, noise)


@lru_cache(maxsize=4)
def _random_vectors(n: int) -> tuple[Floats, Floats]:
    """Two unit starts and two probes, as columns. They are the same for every graph."""
    columns = aligned(2, padded_size(n), 2)
    columns[:, :n] = np.random.default_rng(n).standard_normal((2, n, 2))
    columns[:, n:] = 0.0
    columns[0] /= np.linalg.norm(columns[0], axis=0)
    return columns[0], columns[1]


@kernel()
def _tridiagonal(ledger: Floats, lane: int, steps: int) -> tuple[Floats, Floats, float]:
    """One recurrence's matrix over its norm, and the norm, which is 0 after a breakdown."""
    diagonal, off = np.empty(steps), np.empty(steps)
    for i in range(steps):
        diagonal[i], off[i] = ledger[i, QUOTIENTS + lane], ledger[i + 1, LENGTHS + lane]
    norm, sound = tridiagonal.norm_bound(diagonal, off), True
    for i in range(steps):
        diagonal[i], off[i] = diagonal[i] / norm, off[i] / norm
        sound &= off[i] > TIE
    return diagonal, off, norm if sound else 0.0


@kernel()
def _growth(residuals: Floats, errors: Floats, allowed: Floats, floor: float) -> float:
    """By what share the steps should grow before the next look; 0 once all has converged."""
    count = allowed.size
    if errors.size <= count:
        return 0.5
    worst, late = 1.0, 0
    for i in range(count):
        if residuals[i] > floor and not errors[i] <= allowed[i]:
            worst = max(worst, min(errors[i], 1.0) / allowed[i])
            late += 1
    if not late:
        return 0.0
    if count < 8:
        return math.log(worst) / 36
    return max(min(math.log(worst) / 120, 0.1), min(0.6, (count / (count - late + 1)) ** 0.45 - 1))


@kernel()
def _mix(columns: Floats, chosen: Floats, ledger: Floats, lane: int, rows: Floats) -> None:
    """Rows that combine a recurrence's vectors as they were kept, which is not normalised."""
    for step in range(rows.shape[1]):
        scale = 1.0 / ledger[step, LENGTHS + lane] if step < len(columns) else 0.0
        source = min(step, len(columns) - 1)
        for i in range(len(rows)):
            rows[i, step] = scale * columns[source, np.uint64(chosen[i])]


@kernel(fastmath={"reassoc", "contract"})
def _restore(placed: Floats, places: Nodes, vectors: Floats) -> Floats:
    """Normalise, put the nodes back in order, and return the lengths that the rows had."""
    lengths = np.empty(len(placed))
    for i in range(len(placed)):
        squares = 0.0
        for place in range(places.size):
            squares += placed[i, place] * placed[i, place]
        lengths[i] = math.sqrt(squares)
        scale = 1.0 / lengths[i]
        for node in range(places.size):
            vectors[i, node] = scale * placed[i, np.uint32(places[node])]
    return lengths


@kernel()
def _agree(
    values: Floats, errors: Floats, others: Floats, lengths: Floats, seen: Floats, again: Floats
) -> bool:
    """Whether both recurrences' vectors cast parallel shadows on the plane of the probes."""
    for i in range(lengths.size):
        area = abs(seen[i, 0] * again[i, 1] - seen[i, 1] * again[i, 0])
        sizes = abs(seen[i, 0]) + abs(seen[i, 1]) + abs(again[i, 0]) + abs(again[i, 1])
        error = errors[i] + others[i]
        parallel = area <= sizes * (error + 1e-10)
        apart = values[i] - values[i + 1] > 2 * TIE
        if not (parallel and apart and error < 10 * _ERROR * lengths[i]):
            return False
    return True
