import numpy as np
import pytest

from mcengine.spectra import band_pairs


def band_ending_in(diagonal, off, coupling=1e-16):
    """Forty rows with simple eigenvalues, and then the given block."""
    rng = np.random.default_rng(0)
    head = rng.uniform(-0.05, 0.05, 40), rng.uniform(0.2, 0.3, 39)
    return np.array([[*head[0], *diagonal], [*head[1], coupling, *off, 0.0]])


@pytest.mark.parametrize("count", [1, 3, 22, 39, 40, 41])
@pytest.mark.parametrize(
    "tail",
    [([0.0], []), ([0.0] * 6, [1e-17] * 5), ([0.0] * 6, [0.9, 0.0, 0.9, 1e-17, 0.0])],
    ids=["one zero", "null space", "repeated leader"],
)
def test_a_split_band_has_the_eigenpairs_of_the_whole(tail, count):
    band = band_ending_in(*tail)
    matrix = np.diag(band[0]) + np.diag(band[1, :-1], 1) + np.diag(band[1, :-1], -1)
    values, rows = band_pairs.split(band, count)
    exact = np.linalg.eigvalsh(matrix)[::-1]
    np.testing.assert_allclose(values[: count + 1], exact[: count + 1], rtol=0, atol=1e-14)
    np.testing.assert_allclose(rows @ matrix, values[:count, None] * rows, rtol=0, atol=1e-13)
    np.testing.assert_allclose(rows @ rows.T, np.eye(count), rtol=0, atol=1e-11)


@pytest.mark.parametrize("coupling", [1e-12, 1e-7, 0.1])
def test_a_coupling_above_rounding_is_never_cut(coupling):
    assert band_pairs.split(band_ending_in([0.0, 0.0], [0.1], coupling), 42) is None
