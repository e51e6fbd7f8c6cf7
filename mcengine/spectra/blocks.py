"""2 x 2 matrices, as tuples in row order, and their action on two interleaved vectors."""

import math
from typing import Any

from mcengine._compiled import Floats, inner
from mcengine._hardware import processor, simd

Block = tuple[float, float, float, float]

#: The entries that are mixed at a time. With two registers, a sum need not wait for the last.
WIDTH = 2 * processor.REGISTER_DOUBLES
NODES = WIDTH // 2


@inner(forceinline=True)
def read(ledger: Floats, step: int, at: int) -> Block:
    return ledger[step, at], ledger[step, at + 1], ledger[step, at + 2], ledger[step, at + 3]


@inner(forceinline=True)
def write(ledger: Floats, step: int, at: int, m: Block) -> None:
    ledger[step, at], ledger[step, at + 1], ledger[step, at + 2], ledger[step, at + 3] = m


@inner(forceinline=True)
def times(m: Block, n: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = m, n
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@inner(forceinline=True)
def plus(m: Block, n: Block) -> Block:
    return m[0] + n[0], m[1] + n[1], m[2] + n[2], m[3] + n[3]


@inner(forceinline=True)
def negated(m: Block) -> Block:
    return -m[0], -m[1], -m[2], -m[3]


@inner(forceinline=True)
def transposed(m: Block) -> Block:
    return m[0], m[2], m[1], m[3]


@inner(forceinline=True)
def cholesky(gram: Block) -> Block:
    """The upper triangle R with R'R = gram. A gram that is not positive gives 0 or NaN."""
    first = math.sqrt(gram[0])
    between = gram[1] / first
    return first, between, 0.0, math.sqrt(max(gram[3] - between * between, 0.0))


@inner(forceinline=True)
def inverse_of_upper(m: Block) -> Block:
    return 1.0 / m[0], -m[1] / (m[0] * m[3]), 0.0, 1.0 / m[3]


@inner(forceinline=True)
def spread(m: Block) -> tuple[Any, Any]:
    """The form in which ``mixed`` takes a matrix."""
    straight, crossed = simd.pair(m[0], m[3]), simd.pair(m[2], m[1])
    return simd.over_two_registers(straight), simd.over_two_registers(crossed)


@inner(forceinline=True)
def mixed(rows: Any, m: tuple[Any, Any]) -> Any:
    """``rows @ m``, for ``NODES`` rows of two."""
    return rows * m[0] + simd.swapped(rows) * m[1]


@inner(forceinline=True)
def add_mixed(total: Any, rows: Any, m: tuple[Any, Any]) -> Any:
    """``total + mixed(rows, m)``, in one operation fewer."""
    return total + rows * m[0] + simd.swapped(rows) * m[1]


@inner(forceinline=True)
def products(straight: Any, crossed: Any) -> Block:
    """X'Y, from running totals of ``x * y`` and ``x * swapped(y)``."""
    straight, crossed = simd.pair_sums(straight), simd.pair_sums(crossed)
    first, second = simd.total(simd.evens(straight)), simd.total(simd.odds(straight))
    return first, simd.total(simd.evens(crossed)), simd.total(simd.odds(crossed)), second
