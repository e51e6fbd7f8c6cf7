"""Choosing the nodes on which a vector is concentrated, without being told how many."""

import numpy as np

from mcengine._compiled import Floats, Nodes

#: Energies closer than this, relative to the largest, are tied and stay on the same side.
_TIE = 1e-5


def standouts(entries: Floats) -> Nodes:
    """The upper cluster of the best two-means split of the squared entries.

    >>> standouts(np.array([0.1, -0.6, 0.0, 0.5, -0.1, 0.6])).tolist()
    [1, 3, 5]
    >>> standouts(np.array([0.5, -0.5, 0.5, -0.5])).tolist()
    []
    """
    energy = np.square(entries, dtype=np.float64)
    ranked = np.sort(energy)[::-1]
    sizes = np.flatnonzero(ranked[:-1] - ranked[1:] > _TIE * ranked[0]) + 1
    if not sizes.size:
        return np.empty(0, np.int32)
    excess = np.cumsum(ranked - ranked.mean())[sizes - 1]
    size = sizes[np.argmax(excess**2 / (sizes * (energy.size - sizes)))]
    return np.flatnonzero(energy >= ranked[size - 1]).astype(np.int32)
