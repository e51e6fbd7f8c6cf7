import logging

import pytest


@pytest.fixture(scope="session")
def client():
    """A real cluster of two worker processes, on loopback."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            silence_logs=logging.ERROR,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        Client(cluster, set_as_default=False) as opened,
    ):
        yield opened
