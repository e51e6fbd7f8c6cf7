"""Products that are shared between threads, against those of one thread and dense ``eigh``."""

import numpy as np
import pytest

from mcengine._threads import with_product_threads
from mcengine.spectra import basis, lanczos, layouts, teamwork
from tests.spectra.awkward import assert_right, drawn


@pytest.fixture
def teams(monkeypatch):
    """Small graphs are shared too. It lists the threads of each call."""
    sizes = []

    def noted(threads, *arguments):
        sizes.append(threads)
        teamwork.advance_together(threads, *arguments)

    monkeypatch.setattr(basis, "_FEWEST_NODES_FOR_THREADS", 513)
    monkeypatch.setattr(teamwork, "ENTRIES_A_THREAD", 1)
    monkeypatch.setattr(basis, "advance_together", noted)
    return sizes


@pytest.mark.parametrize("panels", [1, 2])
@pytest.mark.parametrize("run", ["plain", "parabola", "chebyshev", "recomputed"])
@pytest.mark.parametrize(
    ("model", "density"), [("erdos_renyi", 0.02), ("chung_lu", 0.02), ("erdos_renyi_count", 0.03)]
)
def test_no_bit_depends_on_the_threads(teams, monkeypatch, model, density, run, panels):
    n, count = 600 + panels, 20 if run == "parabola" else 2
    monkeypatch.setattr(layouts, "_WIDEST_SINGLE_PANEL", 601)
    if run == "chebyshev":
        monkeypatch.setattr(lanczos, "_LARGE_BASIS_BYTES", 0)
    if run == "recomputed":
        monkeypatch.setattr(basis, "BASIS_BYTES", 1)
    residual = drawn(model, n, density)

    def solve():
        return lanczos.solve_lanczos(layouts.sliced(residual), count, 600, 30, run == "parabola")

    alone = solve()
    assert_right(alone, residual, count)
    assert not teams
    for threads in 2, 3, 100:  # The last are more than the slices.
        together = with_product_threads(threads, solve)
        assert teams[-1] == threads
        np.testing.assert_equal(tuple(together), tuple(alone))


def test_a_small_product_is_not_shared():
    def useful(n):
        return teamwork.useful_threads(layouts.sliced(drawn("erdos_renyi", n, 12 / n))[0], 4)

    assert [useful(n) for n in (2**12, 50_000, 2**17)] == [1, 2, 4]
