"""Estimating a search's time on many workers, by replaying its recorded tasks.

The model follows the real dealing: a worker keeps the tasks that it makes, and one that runs dry
gets half of the longest queue. It assumes that tasks take as long as they did on one thread, so it
ignores that the best size is found, and heard of, at other times.
"""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple
from unittest import mock

import nx_kbiplex
from nx_kbiplex._search.query import _Query
from nx_kbiplex.solver.driver.tasks import Task
from nx_kbiplex.solver.driver.worker import Outcome, Worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.presolve.reduced import ReducedGraph
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import WORK_REQUEST

MESSAGES_PER_MOVE = 4  # "I am idle", "share", the shared tasks, and their delivery


class Costs(NamedTuple):
    """In seconds."""

    start: float  # a search of almost no work, on one worker
    hire: float  # the client's and Dask's scheduler's time for each further worker
    message: float


@dataclass(eq=False)
class RecordedTask:
    seconds: float = 0.0
    parts: list[RecordedTask] = field(default_factory=list)


class Record(NamedTuple):
    tasks: list[RecordedTask]
    serial_seconds: float  # the stages that run on the client
    unsplit_seconds: float  # all tasks, when no worker is idle


class _Recorder:
    """A runner that times its tasks. If ``splits``, they split as if a worker were always idle."""

    def __init__(self, splits: bool) -> None:
        self.tasks: list[RecordedTask] = []
        self._splits = splits
        self._parents: dict[Task, RecordedTask] = {}

    def runners(self, problem: Problem, signals: Words) -> list[_Recorder]:
        self._worker, self._signals = Worker(problem, signals), signals
        return [self]

    def run(
        self, reduced: ReducedGraph, task: Task, emit: Callable[[Found | Task], None]
    ) -> Outcome:
        recorded = RecordedTask()
        self.tasks.append(recorded)
        if task in self._parents:
            self._parents.pop(task).parts.append(recorded)

        def receive(item: Found | Task) -> None:
            if not isinstance(item, Found):
                self._parents[item] = recorded
            emit(item)
            self._signals[WORK_REQUEST] |= self._splits

        self._signals[WORK_REQUEST] |= self._splits
        started = time.thread_time()
        outcome = self._worker.run(reduced, task, receive)
        recorded.seconds = time.thread_time() - started
        return outcome


def record_tasks(graph: nx_kbiplex.BipartiteGraph, k: int, theta: int) -> Record:
    split, unsplit = _Recorder(splits=True), _Recorder(splits=False)
    for recorder in (split, unsplit):
        with mock.patch.object(_Query, "_make_runners", recorder.runners):
            stages = nx_kbiplex.max_k_biplex(graph, k, theta, device="cpu").stats["stage_seconds"]
    serial = sum(seconds for name, seconds in stages.items() if name not in ("compile", "search"))
    return Record(split.tasks, serial, sum(task.seconds for task in unsplit.tasks))


def estimate_seconds(record: Record, n_workers: int, costs: Costs) -> float:
    """Workers join one by one, and all messages pass through one scheduler, one at a time."""
    parts = {part for task in record.tasks for part in task.parts}
    queues: list[list[RecordedTask]] = [[] for _ in range(n_workers)]
    queues[0] = [task for task in reversed(record.tasks) if task not in parts]
    # An event is a time, the worker that is free then, and the tasks that it gains.
    events: list[tuple[float, int, list[RecordedTask]]] = [
        (worker * costs.hire, worker, []) for worker in range(n_workers)
    ]
    idle: list[int] = []
    finished = channel_free = 0.0
    while events:
        now, worker, gained = heapq.heappop(events)
        queues[worker] += gained
        if queues[worker]:
            task = queues[worker].pop()
            finished = max(finished, now + task.seconds)
            heapq.heappush(events, (now + task.seconds, worker, task.parts))
        else:
            idle.append(worker)
        while idle and channel_free <= now and (longest := max(queues, key=len)):
            channel_free = now + MESSAGES_PER_MOVE * costs.message
            heapq.heappush(events, (channel_free, idle.pop(0), longest[::2]))
            del longest[::2]
    return record.serial_seconds + costs.start + finished
