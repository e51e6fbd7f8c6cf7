"""One small real store, with users' own functions and awkward names, and its report."""

import networkx as nx
import pytest

import mcengine

#: Markup, mathtext, a spreadsheet formula, LaTeX and a path, all in a value of a user's axis.
AWKWARD = "=<img src=x onerror=alert(1)> $a^$ & ../東"


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def run_into(client, tmp_path_factory):
    def run(path=None, **keywords):
        path = path or tmp_path_factory.mktemp("store") / "study.zarr"
        study = mcengine.Study(**{"model": "erdos_renyi", "n": 32, "density": 0.2} | keywords)
        mcengine.run(study, path, client=client, progress=False)
        return path

    return run


@pytest.fixture(scope="session")
def store(run_into):
    def shuffled(n, density, rng, flavour="plain"):
        return nx.gnp_random_graph(n, density, seed=int(rng.integers(2**32)))

    def busiest(sample, among=1):
        nodes = sample.degrees.argsort(kind="stable")[-among:]
        return sample.degrees[nodes].sum(), nodes

    return run_into(
        model=["erdos_renyi", shuffled],
        flavour=AWKWARD,
        tests=["chi2", busiest],
        among=[1, 8],
        anomaly_size=[0, 4, 10],
        anomaly_strength=[0.6, 1.0],
        localisation=True,
        replicates=100,
    )


@pytest.fixture(scope="session")
def results(store):
    return mcengine.open_results(store).load()


@pytest.fixture(scope="session")
def report(store, tmp_path_factory):
    """The page, with its tables exported beside it."""
    folder = tmp_path_factory.mktemp("report")
    return mcengine.write_report(store, folder / "page.html", export=folder, formats="csv,md,tex")
