"""Random geometric graphs: nodes at uniform points, linked when they are near.

The points lie in a unit cube whose opposite faces are joined, so no node is at a border.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import Floats, Nodes, kernel
from mcengine.graphs.bits import uniforms
from mcengine.graphs.graph import Graph
from mcengine.graphs.model import Model
from mcengine.graphs.models.common import Sampler, check_probability, check_whole, loopless_edges
from mcengine.graphs.room import room_for

_DIMENSIONS = 2
#: The volume of a ball of radius 1, by dimension.
_BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}


def radius_for(density: float, dimensions: int) -> float:
    """The distance within which a share ``density`` of the pairs lie."""
    radius = float((density / _BALL[dimensions]) ** (1 / dimensions))
    if radius <= 0.5:
        return radius
    low, high = 0.5, math.sqrt(dimensions) / 2
    while density < 1 and high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (middle, high) if _volume(middle, dimensions) < density else (low, middle)
    return high


def _volume(radius: float, dimensions: int) -> float:
    """How much of the unit square or cube lies within ``radius`` of its centre."""
    heights = (np.arange(4096) + 0.5) / 8192 if dimensions == 3 else np.zeros(1)
    squares = radius**2 - heights**2
    # Each slice is a disc, less the four segments that overhang the square.
    overhang = np.sqrt(np.clip(squares - 0.25, 0, 0.25))
    return float(np.mean(squares * (math.pi - 4 * np.arctan(2 * overhang)) + 2 * overhang))


def near_pairs(points: Floats, radius: float) -> Graph:
    """Link the rows of ``points``, which lie in [0, 1), that are within ``radius``."""
    n, dimensions = points.shape
    # Cells are at least a radius wide, so that only neighbouring cells need comparing.
    side = int(1 / max(radius, n ** (-1 / dimensions)))
    sides = np.ones(3, np.int64)
    sides[:dimensions] = side if side >= 3 else 1
    padded = np.zeros((n, 3))
    padded[:, :dimensions] = points
    size = room_for(loopless_edges(n, min(1, _BALL[dimensions] * radius**dimensions)))
    while True:
        rows, cols = np.empty(size + 1, np.int32), np.empty(size + 1, np.int32)
        size = _link(*_by_cell(padded, sides), sides, radius**2, rows, cols)
        if size < rows.size:
            return Graph(n, rows[:size], cols[:size])


@kernel()
def _by_cell(points: Floats, sides: NDArray[np.int64]) -> tuple[Floats, Nodes, Nodes]:
    """The points in the order of their cells, their nodes, and where each cell starts."""
    n = len(points)
    cells = np.zeros(n, np.int64)
    starts = np.zeros(sides[0] * sides[1] * sides[2] + 1, np.int32)
    for node in range(n):
        for axis in range(3):
            cells[node] = cells[node] * sides[axis] + int(points[node, axis] * sides[axis])
        starts[cells[node]] += 1
    for cell in range(1, starts.size):
        starts[cell] += starts[cell - 1]
    ordered, nodes = np.empty((n, 3)), np.empty(n, np.int32)
    for node in range(n):
        starts[cells[node]] -= 1
        place = starts[cells[node]]
        nodes[place] = node
        for axis in range(3):
            ordered[place, axis] = points[node, axis]
    return ordered, nodes, starts


@kernel()
def _link(
    points: Floats,
    nodes: Nodes,
    starts: Nodes,
    sides: NDArray[np.int64],
    reach: float,
    rows: Nodes,
    cols: Nodes,
) -> int:
    """Count the pairs whose squared distance is within ``reach``, and write as many as fit."""
    size = 0
    wide, deep, tall = sides[0], sides[1], sides[2]
    for cell in range(starts.size - 1):
        x, y, z = cell // (deep * tall), cell // tall % deep, cell % tall
        for dx in range(-int(wide > 1), 1 + int(wide > 1)):
            for dy in range(-int(deep > 1), 1 + int(deep > 1)):
                for dz in range(-int(tall > 1), 1 + int(tall > 1)):
                    other = ((x + dx) % wide * deep + (y + dy) % deep) * tall + (z + dz) % tall
                    for i in range(starts[cell], starts[cell + 1]):
                        for j in range(max(i + 1, starts[other]), starts[other + 1]):
                            slot = min(size, rows.size - 1)
                            rows[slot] = min(nodes[i], nodes[j])
                            cols[slot] = max(nodes[i], nodes[j])
                            size += _squared_distance(points, i, j) <= reach
    return size


@kernel(forceinline=True)
def _squared_distance(points: Floats, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        gap = abs(points[one, axis] - points[other, axis])
        total += min(gap, 1 - gap) ** 2
    return total


def _points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return uniforms(rng, count * dimensions).reshape(count, dimensions)


def _draw(n: int, dimensions: int, radius: float, rng: np.random.Generator) -> Graph:
    return near_pairs(_points(n, dimensions, rng), radius)


def _path(
    n: int, dimensions: int, radius: float, persistence: float, rng: np.random.Generator
) -> Iterator[Graph]:
    """A pair keeps its state if both its nodes stay where they are."""
    points = _points(n, dimensions, rng)
    while True:
        yield near_pairs(points, radius)
        movers = np.flatnonzero(uniforms(rng, n) > math.sqrt(persistence))
        points[movers] = _points(movers.size, dimensions, rng)


def _background(
    n: int, density: float, rng: np.random.Generator, dimensions: int = _DIMENSIONS
) -> Sampler:
    law = n, int(dimensions), radius_for(density, int(dimensions))
    return Sampler(partial(_draw, *law), path=partial(_path, *law))


def _check(n: int, density: float, dimensions: int = _DIMENSIONS) -> None:
    check_probability("geometric", density)
    check_whole("geometric", "dimensions", dimensions, 1, 3, "the count of a point's coordinates")


GEOMETRIC = Model(
    name="geometric",
    counts=False,
    background=_background,
    check=_check,
    expected_pairs=loopless_edges,
    parameters={"dimensions": _DIMENSIONS},
)
