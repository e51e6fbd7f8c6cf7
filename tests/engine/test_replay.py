import numpy as np
import pytest

import mcengine
from mcengine import InputError, Study

STUDY = Study(
    model=["rmat", "erdos_renyi_count"],
    n=64,
    density=0.2,
    anomaly_size=[0, 7],
    tests=["chi2", "l1_historical_evt"],
    m=12,
    replicates=8,
    history=15,
)


@pytest.mark.parametrize("model", ["rmat", "erdos_renyi_count"])
def test_a_replay_gives_the_stored_numbers_bit_for_bit(run, store, model):
    stored = run(STUDY).sel(model=model, anomaly_size=7, replicate=5)
    run(STUDY.replace(n=32, model="chung_lu"))  # The latest study need not hold the cell.
    replayed = mcengine.replay(store, model=model, anomaly_size=7, replicate=5)
    assert replayed.statistics == {
        "chi2": stored.chi2.item(),
        "l1_historical_evt(m=12)": stored.l1_historical_evt.item(),
    }


def test_a_replay_holds_the_clique_and_true_eigenvectors(run, store):
    run(STUDY)
    replayed = mcengine.replay(store, model="rmat", anomaly_size=7)
    adjacency = replayed.adjacency.toarray()
    inside = adjacency[np.ix_(replayed.planted, replayed.planted)]
    assert np.triu(inside, 1).sum() == 7 * 6 / 2
    degrees = adjacency.sum(axis=1)
    residual = adjacency - np.outer(degrees, degrees) / degrees.sum()
    vectors = replayed.eigenvectors
    np.testing.assert_allclose(residual @ vectors, vectors * replayed.eigenvalues, atol=1e-4)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"model": "rmat"}, r"Also choose anomaly_size \(0, 7\)"),
        ({"n": 32}, "n = 32.*Choose from 64"),
        ({"densty": 0.2}, "Did you mean 'density'"),
        ({"replicate": 8}, "replicate = 8: give 0 to 7"),
    ],
)
def test_an_unclear_choice_lists_the_options(run, store, choice, message):
    run(STUDY)
    with pytest.raises(InputError, match=message):
        mcengine.replay(store, **choice)
