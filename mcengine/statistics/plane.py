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

from mcengine._compiled import Floats, inner, kernel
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
    points, noise = np.asarray(spectrum.vectors[:2], np.float64), float(spectrum.noise)
    slots, radii = np.empty(points.shape[1], np.int64), np.empty(points.shape[1])
    if angles != "exact":
        _place_on_grid(points, _grid_rays(angles), angles, noise, slots, radii)
        return Plane(slots, radii, 2 * angles, 4, noise)
    sizes = np.abs(points)
    sizes[sizes <= noise] = 0.0
    radii = np.sqrt(sizes[0] * sizes[0] + sizes[1] * sizes[1])
    folded = np.arctan2(sizes.min(axis=0), sizes.max(axis=0))
    octant = _place_by_angle(points, folded, radii, np.lexsort((radii, folded)), noise, slots)
    return Plane(slots, radii, 2 * octant, 1, noise)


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
def _place_on_grid(
    points: Floats, rays: Floats, octant: int, noise: float, slots: Slots, radii: Floats
) -> None:
    n = slots.size
    short, long = np.empty(n), np.empty(n)
    for node in range(n):
        x, y = abs(points[0, node]), abs(points[1, node])
        x, y = x if x > noise else 0.0, y if y > noise else 0.0
        short[node], long[node] = min(x, y), max(x, y)
        radii[node], slots[node] = math.sqrt(x * x + y * y), 0
    for ray in range(rays.shape[1]):
        cosine, sine = rays[0, ray], rays[1, ray]
        for node in range(n):
            beyond = short[node] * cosine - long[node] * sine
            reached = 2 * ray + (beyond > noise)
            # A point within the noise of several rays stays on the first.
            advances = (slots[node] == 2 * ray - 1) | (ray == 0)
            slots[node] = reached if advances & (beyond >= -noise) else slots[node]
    _unfold(slots, points, octant)


@kernel()
def _place_by_angle(
    points: Floats, folded: Floats, radii: Floats, order: Slots, noise: float, slots: Slots
) -> int:
    """Give a ray to each distinct angle, and return the diagonal's slot."""
    rank, ray = 0, 0.0
    for node in order:
        if (folded[node] - ray) * radii[node] > noise:
            rank, ray = rank + 2, folded[node]
        slots[node] = rank
    diagonal = rank + 2
    for node in order:
        if slots[node] > 0 and (math.pi / 4 - folded[node]) * radii[node] <= noise:
            slots[node] = diagonal
    _unfold(slots, points, diagonal)
    return diagonal


@inner()
def _unfold(ranks: Slots, points: Floats, octant: int) -> None:
    """Turn ranks within the first octant into slots around the circle, in place."""
    for node in range(ranks.size):
        x, y, slot = points[0, node], points[1, node], ranks[node]
        slot = 2 * octant - slot if abs(y) > abs(x) else slot
        slot = 4 * octant - slot if x < 0 else slot
        ranks[node] = 8 * octant - slot if y < 0 and slot > 0 else slot
