"""Between vectors as rows, and vectors side by side in the lanes of a register."""

import numpy as np
from numpy.typing import NDArray

from mcengine._compiled import inner
from mcengine._hardware import simd
from mcengine._hardware.scalars import lesser


@inner()
def copy_transposed(
    source: NDArray[np.floating],
    at: int,
    step: int,
    target: NDArray[np.floating],
    to: int,
    stride: int,
    rows: int,
    cols: int,
) -> None:
    """``target.flat[to + j * stride + i] = source.flat[at + i * step + j]``."""
    if rows < 8 or cols < 8:
        for i in range(rows):
            for j in range(cols):
                target.flat[to + j * stride + i] = source.flat[at + i * step + j]
        return
    for first_col in range(0, cols, 8):
        for first_row in range(0, rows, 8):
            # The last block overlaps the one before it.
            i, j = lesser(first_row, rows - 8), lesser(first_col, cols - 8)
            simd.transpose(source, at + i * step + j, step, target, to + j * stride + i, stride)
