"""Dask clusters on loopback, and a search to run on them."""

import time

import numpy as np
import pytest

from nx_kbiplex._options import Options
from tests.support.exhaustive import graph_of
from tests.support.search import find_biplexes

distributed = pytest.importorskip("distributed")

GRAPH = graph_of(np.random.default_rng(1).random((36, 42)) < 0.55)  # many tasks at k=2 and theta=5
TIMEOUT = 60  # seconds after which a test fails, rather than hang


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def new_cluster(n_workers, **options):
    return distributed.LocalCluster(
        n_workers=n_workers,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs="CRITICAL",
        **{"threads_per_worker": 1} | options,
    )


def connect(cluster):
    return distributed.Client(cluster.scheduler_address, set_as_default=False)


def search(graph, client=None, count=1, **switches):
    deadline = time.monotonic() + TIMEOUT
    options = Options(2, (5, 5), count=count, device="cpu", client=client, deadline=deadline)
    return find_biplexes(graph, options, **switches)


def wait_until_clean(cluster):
    """No task, data or queue of a search may be left on Dask's scheduler."""
    queues = cluster.scheduler.extensions["queues"].queues
    wait_until(lambda: not cluster.scheduler.tasks and not queues)
