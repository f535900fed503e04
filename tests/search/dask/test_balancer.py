"""The load balancer and the workers' schedulers under random losses, without Dask."""

import pickle
import queue
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from nx_kbiplex._options import Options
from nx_kbiplex._search import query as _search
from nx_kbiplex._search.dask.balancer import LoadBalancer
from nx_kbiplex._search.dask.worker_scheduler import WorkerScheduler
from nx_kbiplex.solver.driver.stage import CpuStage
from nx_kbiplex.solver.problem import Heuristic
from tests.support.exhaustive import graph_of, maximal_biplexes, random_matrix, random_theta
from tests.support.search import find_biplexes


class UnreliableExecutor:
    """Workers on threads. Some die with a report unsent, and some are asked to share at once."""

    def __init__(self, rng, problem, signals, tally):
        self.rng, self.problem, self.signals, self.tally = rng, problem, signals, tally
        self.news, self.workers, self.threads = queue.SimpleQueue(), {}, []

    def add_worker(self, balancer, reduced):
        name = str(len(self.threads))
        worker = WorkerScheduler(name, self.problem, by_wire(reduced), partial(self.news.put, name))
        self.workers[name] = worker
        balancer.add_worker(name, lambda command: worker.apply(by_wire(command)))
        for _ in range(self.rng.integers(1, 3)):
            self.threads.append(threading.Thread(target=worker.work))
            self.threads[-1].start()

    def serve(self, lender):
        if (reduced := lender.next_graph()) is None:
            return
        balancer = LoadBalancer(lender, self.signals, reduced)
        try:
            while not lender.is_over:
                while len(self.workers) < 3:
                    self.add_worker(balancer, reduced)
                balancer.balance()
                try:
                    self.hear(balancer, self.news.get(timeout=0.002))
                except queue.Empty:
                    continue
        finally:
            for worker in self.workers.values():
                worker.stop()
            for thread in self.threads:
                thread.join()

    def hear(self, balancer, name):
        if name not in self.workers:
            return
        report = by_wire(self.workers[name].report())
        if self.rng.random() < 0.15:
            self.tally["lost finds"] += len(report.found)
            self.workers.pop(name).stop()
            balancer.remove_worker(name)
        else:
            self.tally["shared"] += len(report.returned)
            assert balancer.record(report)
            assert not balancer.record(report)  # as from a restarted worker


def by_wire(message):
    return pickle.loads(pickle.dumps(message))


def a_graph_for_each_task(stage, batches=CpuStage.batches):
    for reduced, tasks in batches(stage):
        for task in tasks:
            yield replace(reduced), [task]


@pytest.mark.parametrize("many_graphs", [False, True])
def test_random_losses_against_enumeration(monkeypatch, many_graphs):
    rng, tally = np.random.default_rng(many_graphs), {"lost finds": 0, "shared": 0}
    if many_graphs:
        monkeypatch.setattr(CpuStage, "batches", a_graph_for_each_task)

    def make_executor(_, problem, signals):
        return [UnreliableExecutor(rng.spawn(1)[0], problem, signals, tally)]

    for _ in range(60):
        k, count = int(rng.integers(3)), int(rng.choice([1, 1, 4]))
        matrix, theta = random_matrix(rng, k), random_theta(rng, k)
        options = Options(k=k, theta=theta, count=count, device="cpu")
        ask = partial(
            find_biplexes, graph_of(matrix), options, heuristics=Heuristic.NONE, work_limit=0
        )
        with monkeypatch.context() as patch:
            patch.setattr(_search._Query, "_make_runners", make_executor)
            found = ask()
        exact = maximal_biplexes(matrix, k, theta)[:count]
        assert [biplex.n_edges for biplex in found] == [biplex.n_edges for biplex in exact]
        assert all(biplex.optimal for biplex in found)
        assert found == ask()
    assert all(tally.values())
