"""The chi-square tests: are the quadrants of the eigenvector plane evenly filled?"""

import math

import numpy as np

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine.statistics.declaration import Statistic
from mcengine.statistics.plane import DEFAULT_ANGLES, Angles, Slots, locate
from mcengine.statistics.sample import Sample, on_one
from mcengine.statistics.stack import Stack
from mcengine.statistics.standouts import standouts


def whole_table(stack: Stack, *, k: float = 0.0, angles: Angles = DEFAULT_ANGLES) -> Floats:
    """Pearson's statistic of the quadrant counts, at the rotation that makes it largest."""
    return stack.shared(("quadrants", k, angles), _maxima, stack, k, angles)[0]


def one_row(stack: Stack, *, k: float = 0.0, angles: Angles = DEFAULT_ANGLES) -> Floats:
    """The same, summed over only the two cells whose first coordinate is not negative."""
    return stack.shared(("quadrants", k, angles), _maxima, stack, k, angles)[1]


def outlying_nodes(sample: Sample, *, k: float = 0.0, angles: Angles = DEFAULT_ANGLES) -> Nodes:
    """The cluster of nodes far from the origin, which no rotation and no k changes."""

    def choose() -> Nodes:
        # Unscaled, a second eigenvector of pure noise would name as many nodes as the first.
        spectrum = sample.spectrum(2)
        return standouts(np.hypot(*spectrum.values[:2, None] * spectrum.vectors[:2]))

    return sample.shared("outlying nodes", choose)


def _maxima(stack: Stack, k: float, angles: Angles) -> tuple[Floats, Floats]:
    planes = stack.shared(("planes", angles), locate, stack.spectra, angles)
    maxima = np.empty(len(stack.spectra)), np.empty(len(stack.spectra))
    _rotate_each(*planes, float(k), *maxima)
    return maxima


@kernel()
def _rotate_each(
    slots: Slots,
    radii: Floats,
    quarters: Slots,
    stride: int,
    noises: Floats,
    k: float,
    tables: Floats,
    rows: Floats,
) -> None:
    for i in range(len(slots)):
        tables[i], rows[i] = _rotate(slots[i], radii[i], quarters[i], stride, noises[i], k)


@inner(allocates=True)
def _rotate(
    slots: Slots, radii: Floats, quarter: int, stride: int, noise: float, k: float
) -> tuple[float, float]:
    """The largest whole-table and one-row statistics over rotations and signs of the axes."""
    n, circle = slots.size, 4 * quarter
    reach = k / math.sqrt(n)
    reach = max(reach - noise, reach / 2)  # A point on the circle, up to noise, is not inside it.

    # before[s] counts the points in slots below s, going round twice so that no arc wraps.
    before = np.empty(2 * circle + 1, np.int64)
    for slot in range(circle + 1):
        before[slot] = 0
    inside = at_origin = 0
    for node in range(n):
        inside += radii[node] < reach
        at_origin += radii[node] == 0 and reach == 0
        before[slots[node] + 1] += radii[node] >= reach and radii[node] > 0
    for slot in range(circle):
        before[slot + 1] += before[slot]
    for slot in range(circle):
        before[circle + slot + 1] = before[circle] + before[slot + 1]

    spread = inside / 4
    largest_table = largest_row = 0.0
    for rotation in range(0, 2 * quarter, stride):
        # A zero counts as positive, so the positive quadrant owns both its edges and the origin.
        # Each choice of signs for the two axes gives that part to another quadrant.
        for corner in range(4):
            edge = rotation + corner * quarter
            edge = edge - circle if edge >= circle else edge
            positive = before[edge + quarter + 1] - before[edge] + at_origin + spread
            after = before[edge + 2 * quarter + 1] - before[edge + quarter + 1] + spread
            opposite = before[edge + 3 * quarter] - before[edge + 2 * quarter + 1] + spread
            behind = before[edge + circle] - before[edge + 3 * quarter] + spread
            margins = ((positive + after) * (opposite + behind)) * (
                (positive + behind) * (opposite + after)
            )
            if margins > 0:
                correlation_squared = (positive * opposite - after * behind) ** 2 / margins
                other_row = opposite + (behind if corner % 2 else after)
                largest_table = max(largest_table, n * correlation_squared)
                largest_row = max(largest_row, other_row * correlation_squared)
    return largest_table, largest_row


TESTS = [
    Statistic(
        name=name,
        compute=on_one(compute, 2),
        compute_stack=compute,
        suspects=outlying_nodes,
        law="chi2",
        axes=axes,
        options=("angles",),
        eigenvectors=2,
    )
    for name, compute, axes in [
        ("chi2", whole_table, ()),
        ("chi2_revised", whole_table, ("k",)),
        ("chi2_row", one_row, ()),
        ("chi2_row_revised", one_row, ("k",)),
    ]
]
