"""The block Lanczos recurrence on two interleaved vectors, without reorthogonalisation.

A step's two vectors W = QR are kept as they come, and only R is worked out, which saves a pass.
"""

from typing import Any

from mcengine._compiled import Floats, Nodes, inner, kernel
from mcengine._hardware import simd
from mcengine.graphs.bits import ZERO
from mcengine.spectra import blocks, digits, fewer_digits, products
from mcengine.spectra.blocks import NODES, WIDTH, Block, negated, times, transposed
from mcengine.spectra.layouts import Offsets
from mcengine.spectra.planes import Codes, sums
from mcengine.spectra.tiles import multiply_tiles

#: A ledger row holds, for one step: Q'BQ; R; and the first factor's products with W.
#: The first row ends with a bound on the norm of the expectation's low-rank term, and with the
#: residual, relative to the norm, that products with fewer digits add to that of rounding.
QUOTIENT, TRIANGLE, LOADINGS, EXPECTED, BLUR, LEDGER_WIDTH = 0, 4, 8, 10, 11, 12


@inner()
def _remove_older(
    older: Floats, x: Floats, y: Floats, size: int, of_older: Block, of_y: Block
) -> Block:
    """Replace Y by a mixture of itself and the older vectors, and return X'Y."""
    older_share, own_share = blocks.spread(of_older), blocks.spread(of_y)
    straight = crossed = simd.full(WIDTH, 0.0)
    for i in range(0, size, WIDTH):
        new = blocks.mixed(simd.load(y, i, WIDTH), own_share)
        new = blocks.add_mixed(new, simd.load(older, i, WIDTH), older_share)
        simd.store(y, i, new)
        current = simd.load(x, i, WIDTH)
        straight, crossed = straight + current * new, crossed + current * simd.swapped(new)
    return blocks.products(straight, crossed)


@inner()
def _orthogonalise(
    older: Floats,
    x: Floats,
    y: Floats,
    factor: Floats,
    owed: Any,
    ledger: Floats,
    step: int,
    is_coarse: bool,
) -> None:
    """Turn ``y`` into the next step's vectors, which are zeros beyond the end of ``factor``.

    ``y`` is the image of ``x``, from which the pair ``owed`` times ``factor`` is still to go.
    """
    triangle, back = blocks.read(ledger, step, TRIANGLE), (0.0, 0.0, 0.0, 0.0)
    inverse = blocks.inverse_of_upper(triangle)
    if step:
        before = blocks.inverse_of_upper(blocks.read(ledger, step - 1, TRIANGLE))
        back = times(before, transposed(triangle))
    # The older vectors go first, or the overlap with them would grow (Paige, 1972).
    product = _remove_older(older, x, y, 2 * factor.size, negated(back), inverse)
    a, b = ledger[step, LOADINGS], ledger[step, LOADINGS + 1]
    pull = times((-simd.total(simd.evens(owed)), -simd.total(simd.odds(owed)), 0.0, 0.0), inverse)
    quotient = times(transposed(inverse), blocks.plus(product, times((a, 0.0, b, 0.0), pull)))
    # Fewer digits make it lopsided, and the recurrence must hold for the matrix that is judged.
    # Otherwise it is left so, since that keeps nearly dependent vectors orthogonal.
    if is_coarse:
        between = (quotient[1] + quotient[2]) / 2
        quotient = quotient[0], between, between, quotient[3]
    blocks.write(ledger, step, QUOTIENT, quotient)

    of_x = blocks.spread(negated(times(inverse, quotient)))
    of_factor = simd.over_two_registers(simd.pair(pull[0], pull[1]))
    squares = crossed = loadings = simd.full(WIDTH, 0.0)
    for i in range(0, factor.size, NODES):
        direction = simd.twice(simd.load(factor, i, NODES))
        new = simd.load(y, 2 * i, WIDTH) + of_factor * direction
        new = blocks.add_mixed(new, simd.load(x, 2 * i, WIDTH), of_x)
        simd.store(y, 2 * i, new)
        squares, crossed = squares + new * new, crossed + new * simd.swapped(new)
        loadings += new * direction
    blocks.write(ledger, step + 1, TRIANGLE, blocks.cholesky(blocks.products(squares, crossed)))
    simd.store(ledger, (step + 1) * LEDGER_WIDTH + LOADINGS, simd.pair_sums(loadings))


@inner()
def _take_off(root: float, x: Floats, y: Floats, factor: Floats, owed: Any) -> Any:
    """Take ``root`` times x and ``owed`` times the factor off y, and return factor'y."""
    of_factor, loadings = simd.over_two_registers(owed), simd.full(WIDTH, 0.0)
    for i in range(0, factor.size, NODES):
        direction = simd.twice(simd.load(factor, i, NODES))
        new = simd.load(y, 2 * i, WIDTH) - of_factor * direction - root * simd.load(x, 2 * i, WIDTH)
        simd.store(y, 2 * i, new)
        loadings += new * direction
    return simd.pair_sums(loadings)


@inner()
def _begin(
    starts: Floats, factors: Floats, strengths: Floats, ledger: Floats, basis: Floats
) -> None:
    """``starts`` is two orthonormal vectors, interleaved."""
    loadings, bound, size = simd.full(8, 0.0), simd.full(4, 0.0), factors.shape[1]
    for i in range(0, size, 4):
        rows = simd.load(starts, 2 * i, 8)
        simd.store(basis, 2 * i, rows)
        loadings += rows * simd.twice(simd.load(factors, i, 4))
        for k in range(strengths.size):
            factor = simd.load(factors, k * size + i, 4)
            bound += abs(strengths[k]) * factor * factor
    blocks.write(ledger, 0, TRIANGLE, (1.0, 0.0, 0.0, 1.0))
    simd.store(ledger, LOADINGS, simd.pair_sums(loadings))
    ledger[0, EXPECTED], ledger[0, BLUR] = simd.total(bound), 0.0


@inner(forceinline=True)
def before_and_after(
    terms: Floats, basis: Floats, degree: int, step: int, order: int
) -> tuple[Floats, Floats]:
    """Where a step's product of this ``order`` finds its two vectors, and where it leaves them."""
    x = terms[(order - 1) & 1] if order else basis[step % len(basis)]
    return x, terms[order & 1] if order + 1 < degree else basis[(step + 1) % len(basis)]


@kernel(allocates=False)
def advance(
    ends: Any,
    offsets: Offsets | None,
    weights: Any,
    codes: Codes | None,
    counts: Any,
    roundings: Floats | None,
    tiles: Floats | None,
    work: Any,
    extra_rows: Nodes,
    extra_cols: Nodes,
    extra_weights: Floats,
    factors: Floats,
    strengths: Floats,
    roots: Floats,
    terms: Floats,
    starts: Floats,
    n: int,
    ledger: Floats,
    basis: Floats,
    first: int,
    last: int,
) -> None:
    """Make products ``first`` to ``last``. ``basis`` is a ring, with a row for each step.

    A step multiplies by B less each of the ``roots``, by way of the two ``terms``, and then by B.
    It is compiled for one layout at a time, so a study pays only for those that it uses. ``ends``
    and ``weights`` are None when ``offsets`` is, and ``roundings`` when ``counts`` is.
    """
    simd.align_spills()
    if first == 0:
        _begin(starts, factors, strengths, ledger, basis)
    factor, degree = factors[0][: -(-n // NODES) * NODES], roots.size + 1
    step, order = first // degree, first % degree
    for _ in range(first, last):
        x, y = before_and_after(terms, basis, degree, step, order)
        # The loadings of a term wait where those of the next step will stand.
        following = (step + 1) * LEDGER_WIDTH + LOADINGS
        loadings = simd.load(ledger, following if order else following - LEDGER_WIDTH, 2)
        if tiles is not None:
            multiply_tiles(tiles, work, x, y, step & 1 == 1)
        if codes is not None:
            sums.multiply(codes, work, x, y)
        length = float(digits.LONGEST)
        if roundings is not None:
            ledger[0, BLUR] = fewer_digits.blur(roundings, n)
            length = roundings[step, fewer_digits.LENGTH]
            if length < digits.LONGEST:
                loadings = fewer_digits.multiply(counts, roundings, step, work, factors[0], x, y)
                x = work[fewer_digits.ROUNDED]
            else:
                digits.multiply(counts, work, x, y)
        elif counts is not None:
            digits.multiply(counts, work, x, y)
        if offsets is not None:
            products.multiply_slices(ends, offsets, weights, x, y, ZERO, ends.shape[1])
        products.add_extras(extra_rows, extra_cols, extra_weights, x, y)
        for k in range(1, strengths.size):
            if strengths[k]:
                products.subtract_factor(factors[k], strengths[k], x, y)
        owed = strengths[0] * loadings
        if order < roots.size:
            simd.store(ledger, following, _take_off(roots[order], x, y, factor, owed))
            order += 1
        else:
            older, current = basis[max(step - 1, 0) % len(basis)], basis[step % len(basis)]
            _orthogonalise(older, current, y, factor, owed, ledger, step, length < digits.LONGEST)
            step, order = step + 1, 0
