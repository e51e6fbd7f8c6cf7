"""The plane of the first two eigenvectors, with each point's angle reduced to a whole number.

The circle is cut into slots that alternate between a ray (even) and the open sector up to the
next ray (odd), so that counting a rotated quadrant is a difference of two running totals.
An angle is measured from the magnitudes of its coordinates alone, inside the first octant, and then
mirrored back. A sign flip therefore mirrors the slots exactly, whatever the rounding.
"""

import math
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, kernel
from mcengine.spectra import Spectrum

Angles = int | Literal["exact"]
Slots = NDArray[np.int64]

DEFAULT_ANGLES = 16


class Plane(NamedTuple):
    slots: Slots
    #: Distances from the origin. The slot of a point at distance zero means nothing.
    radii: Floats
    #: The number of slots in a quarter turn.
    quarter: int
    #: The number of slots from one rotation to the next.
    stride: int
    noise: float


def locate(spectrum: Spectrum, angles: Angles) -> Plane:
    """Place every node, for rotations in steps of pi / ``angles`` or for all that differ."""
    points = spectrum.vectors[:2].astype(np.float64)
    noise = float(spectrum.noise)
    short, long, radii = _fold(points, noise)
    if angles == "exact":
        folded = np.arctan2(short, long)
        slots, octant = _rank_by_angle(folded, radii, np.lexsort((radii, folded)), noise)
        stride = 1
    else:
        slots, octant = _rank_on_grid(short, long, _grid_rays(angles), noise), angles
        stride = 4
    _unfold(slots, points, octant)
    return Plane(slots, radii, 2 * octant, stride, noise)


@cache
def _grid_rays(steps: int) -> Floats:
    """Cosines and sines of the multiples of pi / (2 steps) in the first octant.

    Half steps, because the second axis falls midway between two rotations when ``steps`` is odd.
    """
    angles = np.arange(steps // 2 + 1) * (math.pi / (2 * steps))
    rays = np.array([np.cos(angles), np.sin(angles)])
    if steps % 2 == 0:
        rays[:, -1] = math.sqrt(0.5)  # The rounded cosine and sine of pi / 4 may differ.
    return rays


@kernel()
def _fold(points: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
    """The smaller and larger magnitude of each point's coordinates, and its radius."""
    n = points.shape[1]
    short, long, radii = np.empty(n), np.empty(n), np.empty(n)
    for node in range(n):
        x, y = abs(points[0, node]), abs(points[1, node])
        x, y = x if x > noise else 0.0, y if y > noise else 0.0
        short[node], long[node] = min(x, y), max(x, y)
        radii[node] = math.sqrt(x * x + y * y)
    return short, long, radii


@kernel()
def _rank_on_grid(short: Floats, long: Floats, rays: Floats, noise: float) -> Slots:
    ranks = np.empty(short.size, np.int64)
    for node in range(short.size):
        ranks[node] = 0
    for ray in range(rays.shape[1]):
        cosine, sine = rays[0, ray], rays[1, ray]
        for node in range(short.size):
            beyond = short[node] * cosine - long[node] * sine
            reached = 2 * ray + (beyond > noise)
            # A point within the noise of several rays stays on the first.
            advances = ranks[node] == 2 * ray - 1 or ray == 0
            ranks[node] = reached if advances and beyond >= -noise else ranks[node]
    return ranks


@kernel()
def _rank_by_angle(folded: Floats, radii: Floats, order: Slots, noise: float) -> tuple[Slots, int]:
    """Give a ray to each distinct angle; also return the diagonal's rank."""
    ranks = np.empty(folded.size, np.int64)
    rank, ray = 0, 0.0
    for node in order:
        if (folded[node] - ray) * radii[node] > noise:
            rank, ray = rank + 2, folded[node]
        ranks[node] = rank
    diagonal = rank + 2
    for node in order:
        if ranks[node] > 0 and (math.pi / 4 - folded[node]) * radii[node] <= noise:
            ranks[node] = diagonal
    return ranks, diagonal


@kernel()
def _unfold(ranks: Slots, points: Floats, octant: int) -> None:
    """Turn ranks within the first octant into slots around the circle, in place."""
    for node in range(ranks.size):
        x, y, slot = points[0, node], points[1, node], ranks[node]
        slot = 2 * octant - slot if abs(y) > abs(x) else slot
        slot = 4 * octant - slot if x < 0 else slot
        ranks[node] = 8 * octant - slot if y < 0 and slot > 0 else slot
