"""Every way of multiplying by small whole numbers, against NumPy's product."""

import numba
import numpy as np
import pytest

from mcengine._hardware import processor
from mcengine.graphs.graph import Graph
from mcengine.spectra import digits, planes, sums_in_memory, sums_in_registers
from mcengine.spectra.tiles import padded_size

NEEDS_AVX512 = pytest.mark.skipif(not processor.HAS_AVX512, reason="the processor has no AVX-512")


@pytest.mark.parametrize(
    "sums", [sums_in_memory, pytest.param(sums_in_registers, marks=NEEDS_AVX512)]
)
def test_the_product_is_numpys(sums):
    encode, multiply = sums.encode, sums.multiply

    @numba.njit
    def product(matrix, codes, table, x, y):
        encode(matrix, codes)
        multiply(codes, table, x, y)

    rng = np.random.default_rng(0)
    for n in [*range(1, 140), 255, 256, 257, 500]:
        depth, size = 1 + n % 4, padded_size(n)
        upper = np.triu(rng.integers(2**depth, size=(n, n)))
        matrix = np.zeros((n + 1, 64 * -(-n // 64)), np.uint8)
        matrix[:n, :n] = whole = upper + np.triu(upper, 1).T
        x, y = np.zeros((size, 2)), np.full((size + 32, 2), np.nan)
        x[:n] = rng.normal(size=(n, 2))
        shape, table_size = sums.shapes(n, depth)
        table = np.full(table_size, np.nan)
        product(matrix, np.empty(shape, np.uint64), table, x.ravel(), y[:size].ravel())
        np.testing.assert_allclose(y[:n], whole @ x[:n], rtol=0, atol=1e-11)
        assert not y[n:size].any()
        assert np.isnan(y[size:]).all()


@pytest.mark.skipif(not processor.HAS_AVX2, reason="the processor has no AVX2")
def test_the_product_by_digits_keeps_48_bits_and_never_overflows():
    multiply, interleave = digits.multiply, digits.encode
    encode = numba.njit(lambda matrix, counts: interleave(matrix, counts))
    product = numba.njit(lambda counts, work, x, y: multiply(counts, work, x, y))
    rng, most = np.random.default_rng(0), 2**digits.BITS - 1
    for n in [*range(1, 70), 255, 256, 257, digits.MOST_NODES]:
        size, (shape, room) = padded_size(n), digits.shapes(n)
        matrix = np.zeros((size, size), np.uint8)
        upper = np.triu(rng.integers(most + 1, size=(n, n), dtype=np.uint8))
        matrix[:n, :n] = most if n % 2 == 0 else upper + np.triu(upper, 1).T
        counts = np.empty(shape, np.uint16)
        encode(matrix, counts)
        uneven, even = rng.normal(size=(n, 2)) * [1e-60, 1e60], np.ones((n, 2)) * [1, -1]
        for given in uneven, even, uneven * [0, 1]:
            x, y = np.zeros((size, 2)), np.full((size + 32, 2), np.nan)
            x[:n] = given
            product(counts, np.full(room, np.nan), x.ravel(), y[:size].ravel())
            bound = 2.0**-47 * matrix.sum(axis=1)[:, None] * np.abs(x).max(axis=0)
            assert (np.abs(y[:size] - matrix @ x) <= bound).all()
            assert np.isnan(y[size:]).all()


@pytest.mark.parametrize("rate", [0.01, 0.2, 1, 3, 6, 30])
def test_the_cheapest_packing_is_chosen(rate):
    rows, cols = (ends.astype(np.int32) for ends in np.triu_indices(100))
    weights = np.random.default_rng(0).poisson(rate, rows.size).astype(float)
    weights[:6] = 0.5, -1, -0.0, 2.0**52, 2.0**52 + 1, 1e300
    misfits = {depth: int((~np.isin(weights, range(2**depth))).sum()) for depth in (1, 2, 3, 4)}
    by_digits = processor.HAS_AVX2 and not processor.HAS_AVX512
    costs = {
        depth: (digits.COST if depth == 4 and by_digits else depth)
        + planes.sums.EXTRA_COST * left / 100**2
        for depth, left in misfits.items()
    }
    graph = Graph(100, rows, cols, weights)
    best, cost, _ = planes.best_packing(graph)
    assert (best.extras, cost) == (misfits[best.planes], pytest.approx(min(costs.values())))
    assert costs[best.planes] == min(costs.values())
    amounts = planes.pack(graph, best, planes.room_for(100, best.planes))[2]
    halved = np.where(rows == cols, weights / 2, weights)
    np.testing.assert_array_equal(amounts, halved[~np.isin(weights, range(2**best.planes))])
