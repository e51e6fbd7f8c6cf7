"""Replicates that are drawn and solved in batches equal those that are computed alone."""

import numpy as np
import pytest

import mcengine
from mcengine.graphs.models import MODELS
from mcengine.simulation import batches, blocks
from mcengine.simulation.blocks import Replicates, compute_block
from mcengine.simulation.replicate import GraphSampler
from mcengine.statistics import sample
from mcengine.study.definition import compiled

TESTS = ["chi2", "l1_median_iqr", "egonet"]


@pytest.fixture(autouse=True)
def _whole_blocks(monkeypatch):
    """Compiling on a busy machine can take so long that a block would return early."""
    monkeypatch.setattr(blocks, "_OVERRUN_SECONDS", 1e9)


def cell(model="rmat", density=0.05, tests=TESTS, anomaly_size=5, **settings):
    study = mcengine.Study(
        model=model, n=64, density=density, anomaly_size=anomaly_size, m=8, tests=tests, **settings
    )
    inner = compiled(study)
    return Replicates(inner.scenarios[-1], inner.design.columns(inner.design.points[-1]), {})


def one_by_one(what, numbers):
    return np.concatenate([compute_block(what, number, number + 1).values for number in numbers])


@pytest.mark.parametrize("density", [0.02, 0.3])
@pytest.mark.parametrize(
    "model", ["erdos_renyi", "rmat", "chung_lu", "erdos_renyi_count", "chung_lu_count"]
)
def test_no_value_depends_on_its_neighbours(model, density):
    what = cell(model, density)
    assert min(batches.batch_sizes(what.scenario)) > 4
    block = compute_block(what, 3, 60)
    assert not block.errors
    assert block.values.tobytes() == one_by_one(what, range(3, 60)).tobytes()


@pytest.mark.parametrize(
    ("model", "angles"), [*((model, 16) for model in MODELS), ("rmat", "exact")]
)
def test_null_replicates_that_are_tested_together_equal_those_alone(monkeypatch, model, angles):
    tests = ["chi2", "chi2_row_revised", "l1_mean_sd", "l1_median_mad"]
    study = mcengine.Study(
        model=model, n=64, density=0.1, k=[0.2, 0.5], m=[3, 8], tests=tests, angles=angles
    )
    inner = compiled(study)
    what = Replicates(inner.scenarios[0], inner.design.columns(inner.design.points[0]), {})
    numbers = range(3, 180)
    alone, made, sample = one_by_one(what, numbers), [], GraphSampler.sample
    monkeypatch.setattr(GraphSampler, "sample", lambda *a: made.append(1) or sample(*a))
    assert compute_block(what, numbers.start, numbers.stop).values.tobytes() == alone.tobytes()
    assert len(made) < 10


def test_each_graph_is_drawn_once_and_solved_only_if_a_test_asks(monkeypatch):
    drawn, solved, draw, solve = [], [], GraphSampler.draw, sample.leading_eigenpairs
    monkeypatch.setattr(GraphSampler, "draw", lambda *a: drawn.append(1) or draw(*a))
    for module in sample, batches:
        monkeypatch.setattr(module, "leading_eigenpairs", lambda *a: solved.append(1) or solve(*a))
    what = cell()
    compute_block(what, 0, 50)
    assert (len(drawn), len(solved)) == (50, 50)
    egonet = [column for column in what.columns if column.variable == "egonet"]
    compute_block(Replicates(what.scenario, egonet, {}), 0, 50)
    assert len(solved) == 50


@pytest.mark.parametrize("planted", [True, False])
@pytest.mark.parametrize("stage", ["drawing", "solving"])
def test_a_failure_stays_with_its_own_replicate(monkeypatch, stage, planted):
    what = cell() if planted else cell(tests=TESTS[:2], anomaly_size=0)
    draw, solve = GraphSampler.draw, sample.leading_eigenpairs
    sound = compute_block(what, 0, 50).values
    doomed = GraphSampler(what.scenario, "replicate")(20)[0].graph

    def failing_draw(sampler, rng):
        residual, planted = draw(sampler, rng)
        if np.array_equal(residual.graph.cols, doomed.cols):
            raise MemoryError("no room")
        return residual, planted

    def failing_solve(residual, count):
        if np.array_equal(residual.graph.cols, doomed.cols):
            raise ArithmeticError("no convergence")
        return solve(residual, count)

    if stage == "drawing":
        monkeypatch.setattr(GraphSampler, "draw", failing_draw)
    else:
        monkeypatch.setattr(sample, "leading_eigenpairs", failing_solve)
        monkeypatch.setattr(batches, "leading_eigenpairs", failing_solve)
    block = compute_block(what, 0, 50)
    assert list(block.errors) == [20]
    np.testing.assert_array_equal(np.delete(block.values, 20, 0), np.delete(sound, 20, 0))
    kept = [stage == "solving" and column.variable == "egonet" for column in what.columns]
    assert np.isfinite(block.values[20]).tolist() == kept


def test_whatever_must_be_watched_runs_alone():
    def edges(sample):
        return sample.adjacency.nnz

    for what in cell(timeout=5), cell(tests=["chi2", "l1_median_iqr", edges]):
        assert batches.batch_sizes(what.scenario) == (1, 1)
