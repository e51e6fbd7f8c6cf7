"""The plane of the first two eigenvectors, with each point's angle reduced to a whole number.

The circle is cut into slots that alternate between a ray (even) and the open sector up to the
next ray (odd), so that counting a rotated quadrant is a difference of two running totals.
An angle is measured from the magnitudes of its coordinates alone, inside the first octant, and then
mirrored back. A sign flip therefore mirrors the slots exactly, whatever the rounding.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, inner, kernel
from mcengine.spectra import Spectrum

Angles = int | Literal["exact"]
Slots = NDArray[np.int64]

DEFAULT_ANGLES = 16


class Planes(NamedTuple):
    """Each array has a row or an entry for each graph."""

    slots: Slots
    #: Distances from the origin. The slot of a point at distance zero means nothing.
    radii: Floats
    #: The number of slots in a quarter turn.
    quarters: Slots
    #: The number of slots from one rotation to the next.
    stride: int
    noises: Floats


def locate(spectra: Sequence[Spectrum], angles: Angles) -> Planes:
    """Place every node, for rotations in steps of pi / ``angles`` or for all that differ."""
    _, vectors, _, each_noise = zip(*spectra, strict=True)
    leaders = vectors if len(vectors[0]) == 2 else [own[:2] for own in vectors]
    noises, shape = np.array(each_noise), (len(vectors), vectors[0].shape[1])
    points = np.concatenate(leaders, dtype=np.float64).reshape(-1, 2, shape[1])
    slots, radii, quarters = (
        np.empty(shape, np.int64),
        np.empty(shape),
        np.empty(shape[0], np.int64),
    )
    if angles != "exact":
        _place_on_grid(points, _grid_rays(angles), angles, noises, slots, radii)
        quarters.fill(2 * angles)
        return Planes(slots, radii, quarters, 4, noises)
    for graph, (own, noise) in enumerate(zip(points, noises, strict=True)):
        sizes = np.abs(own)
        sizes[sizes <= noise] = 0.0
        radii[graph] = np.sqrt(sizes[0] * sizes[0] + sizes[1] * sizes[1])
        folded = np.arctan2(sizes.min(axis=0), sizes.max(axis=0))
        order = np.lexsort((radii[graph], folded))
        quarters[graph] = 2 * _place_by_angle(own, folded, radii[graph], order, noise, slots[graph])
    return Planes(slots, radii, quarters, 1, noises)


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
    points: Floats, rays: Floats, octant: int, noises: Floats, slots: Slots, radii: Floats
) -> None:
    n = slots.shape[1]
    short, long = np.empty(n), np.empty(n)
    for graph in range(len(slots)):
        noise = noises[graph]
        for node in range(n):
            x, y = abs(points[graph, 0, node]), abs(points[graph, 1, node])
            x, y = x if x > noise else 0.0, y if y > noise else 0.0
            short[node], long[node] = min(x, y), max(x, y)
            radii[graph, node], slots[graph, node] = math.sqrt(x * x + y * y), 0
        for ray in range(rays.shape[1]):
            cosine, sine = rays[0, ray], rays[1, ray]
            for node in range(n):
                beyond, slot = short[node] * cosine - long[node] * sine, slots[graph, node]
                reached = 2 * ray + (beyond > noise)
                # A point within the noise of several rays stays on the first.
                advances = (slot == 2 * ray - 1) | (ray == 0)
                slots[graph, node] = reached if advances & (beyond >= -noise) else slot
        _unfold(slots[graph], points[graph], octant)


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
