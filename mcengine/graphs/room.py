"""Arrays for a graph that is about to be drawn.

They share one allocation. glibc keeps twice its largest freed block for reuse, and hands the rest
back to the system: several arrays would each time be fresh pages, which cost more than the drawing.
"""

import math

import numpy as np

from mcengine._compiled import Floats, Nodes


def room_for(expected: float) -> int:
    """More edges than are ever drawn: by Bernstein's bound, the chance is below 1e-30."""
    return int(expected + 12 * math.sqrt(expected)) + 64


def empty_pairs(room: int) -> tuple[Nodes, Nodes]:
    ends = np.empty(2 * room, np.int32)
    return ends[:room], ends[room:]


def empty_counted_pairs(room: int) -> tuple[Nodes, Nodes, Floats]:
    block = np.empty(2 * room)
    ends = block.view(np.int32)
    return ends[:room], ends[room : 2 * room], block[room:]
