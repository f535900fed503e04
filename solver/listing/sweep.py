"""One list from start to end: its tasks, and the threads that run and share them."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import BOTTOM, TOP
from nx_kbiplex.solver.listing import arena as layout
from nx_kbiplex.solver.listing.bicliques import list_bicliques
from nx_kbiplex.solver.listing.biplexes import list_biplexes
from nx_kbiplex.solver.listing.context import (
    ANY_ROWS,
    AT,
    CUTOFF,
    DONE,
    EFFORT,
    MUST_SPLIT,
    N_PATH,
    N_RECORDS,
    NEEDS_ROOM,
    NEXT_STEP,
    NO_MORE_ROWS,
    RECORD_WORDS,
    WANTED,
    Buffers,
    Question,
    Tables,
    size_tables,
)
from nx_kbiplex.solver.listing.records import Records
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.lowlevel.thread_pool import ThreadPool
from nx_kbiplex.solver.presolve.cores import Core
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import STOP, WORK_REQUEST

_NO_WORDS = np.empty(0, dtype=np.int64)


class _Task(NamedTuple):
    """The blocks that these steps from a path lead to, or else part of one block's stack."""

    path: Words
    steps: Words
    arena: Words = _NO_WORDS
    at: int = layout.NO_NODE


def row_side(problem: Problem, core: Core) -> int:
    """Blocks cost the squares of the columns' degrees, and a high theta prunes best on columns."""
    top, bottom = np.split(np.diff(core.adjacency.offsets).astype(float), [core.adjacency.n_top])
    density = top.sum() / max(len(top) * len(bottom), 1)
    power = 1 + tuning.SPARSE_THETA_POWER * (1 - density)
    pairs = zip((top, bottom), problem.theta, strict=True)
    costs = [np.square(degrees).sum() / theta**power for degrees, theta in pairs]
    return TOP if costs[BOTTOM] <= costs[TOP] else BOTTOM


def are_closed_sets(problem: Problem, core: Core) -> bool:
    """Whether the answers are bicliques, and no degree is high enough for `max_size` to matter."""
    degrees = np.split(np.diff(core.adjacency.offsets), [core.adjacency.n_top])
    return not any(problem.k_by_side) and all(
        problem.max_size[side] >= degrees[1 - side].max() for side in (TOP, BOTTOM)
    )


class Sweep:
    """Gives each maximal biplex of a core to ``deliver``, once, on any of its threads."""

    def __init__(
        self, problem: Problem, core: Core, signals: Words, deliver: Callable[[Records], None]
    ) -> None:
        self.effort = 0
        self.most_effort = math.inf  # after which it gives up
        self.cutoff = 0  # ``deliver`` may raise this score, at or below which bicliques are skipped
        self._core, self._signals, self._deliver = core, signals, deliver
        side, degree = row_side(problem, core), np.diff(core.adjacency.offsets)
        rows, columns = core.side(side), core.side(1 - side)
        self._shape = len(rows), len(columns)
        self._rank = np.empty(len(degree), dtype=np.int32)
        self._rank[np.argsort(-degree, kind="stable")] = np.arange(len(degree))
        path = np.array([v for v in core.required.tolist() if v in rows], dtype=np.int64)
        self._question = _question(problem, side, columns, len(core.required) - len(path))
        self._search = list_bicliques if are_closed_sets(problem, core) else list_biplexes
        self._tasks = [_Task(path[np.argsort(degree[path])], np.array([ANY_ROWS], dtype=np.int64))]
        self._lock = threading.Condition()
        self._n_running = self._n_idle = 0

    @property
    def is_cut_short(self) -> bool:
        return bool(self._signals[STOP]) or self.effort > self.most_effort

    def run(self, n_threads: int, needs_help: threading.Event) -> None:
        """Search until done or cut short. All threads but one wait for the event."""

        def lead() -> None:
            self._work()
            needs_help.set()

        def follow() -> None:
            needs_help.wait()
            self._work()

        def stop() -> None:
            with self._lock:
                self._signals[STOP] = 1
                self._lock.notify_all()
            needs_help.set()

        ThreadPool(stop).run([follow] * (n_threads - 1), meanwhile=lead)

    def _work(self) -> None:
        memory, arena = _NO_WORDS, _NO_WORDS
        while (task := self._take()) is not None:
            if not len(memory):
                memory = size_tables(Scratch(), *self._shape)
                open_tables(Tables, memory).hits[:] = 0
            arena = self._run_task(task, memory, task.arena if len(task.arena) else arena)
            with self._lock:
                self._n_running -= 1
                self._lock.notify_all()

    def _take(self) -> _Task | None:
        """Wait for a task. The newest goes first, which keeps their number low."""
        with self._lock:
            self._n_idle += 1
            while not self._tasks and self._n_running and not self.is_cut_short:
                self._signals[WORK_REQUEST] = 1
                self._lock.wait()
            self._n_idle -= 1
            if self.is_cut_short or not self._tasks:
                return None
            self._n_running += 1
            self._signals[WORK_REQUEST] = self._n_idle >= len(self._tasks)
            return self._tasks.pop()

    def _push(self, *tasks: _Task) -> None:
        with self._lock:
            self._tasks += tasks
            self._signals[WORK_REQUEST] = self._n_idle > len(self._tasks)
            self._lock.notify_all()

    def _run_task(self, task: _Task, memory: Words, arena: Words) -> Words:
        """Returns the arena, which may have grown."""
        tables, steps, graph = open_tables(Tables, memory), task.steps, self._core.adjacency
        shared = self._signals, graph.offsets, graph.neighbours, self._core.original, self._rank
        progress = tables.progress
        progress[:] = 0
        progress[AT], progress[N_PATH] = task.at, len(task.path)
        tables.path[: len(task.path)] = task.path
        while not self.is_cut_short:
            progress[CUTOFF] = self.cutoff
            status = self._search(self._question, Buffers(*shared, steps, memory, arena))
            steps_left = steps[progress[NEXT_STEP] :]
            if status == MUST_SPLIT:
                self._push(_Task(task.path, steps_left), self._split(tables, steps))
            elif status == NEEDS_ROOM:
                arena, old = np.empty(2 * progress[WANTED], dtype=np.int64), arena
                if progress[AT] != layout.NO_NODE:
                    end = old[progress[AT] + layout.END]
                    arena[:end] = old[:end]
            elif status != DONE and self._signals[WORK_REQUEST]:
                if n_given := (len(steps_left) + (progress[AT] != layout.NO_NODE)) // 2:
                    self._push(_Task(task.path, steps[-n_given:]))
                    steps = steps[:-n_given]
                else:
                    self._push(*_give_branches(arena, int(progress[AT])))
            self._send_batch(tables)
            if status in (DONE, MUST_SPLIT):
                break
        return arena

    def _split(self, tables: Tables, steps: Words) -> _Task:
        """In place of the last step's block, one for each row that could come next."""
        n_path = tables.progress[N_PATH] + (steps[tables.progress[NEXT_STEP] - 1] >= 0)
        candidates = tables.rows[n_path : tables.progress[WANTED]]
        steps = candidates[np.argsort(self._rank[candidates])]  # the densest first
        if n_path >= self._question.least_rows:
            steps = np.insert(steps, 0, NO_MORE_ROWS)
        return _Task(tables.path[:n_path].copy(), steps)

    def _send_batch(self, tables: Tables) -> None:
        progress = tables.progress
        with self._lock:
            self.effort += int(progress[EFFORT])
        if n_records := progress[N_RECORDS]:
            starts = np.append(tables.starts[:n_records], progress[RECORD_WORDS])
            self._deliver(Records(tables.records[: starts[-1]].copy(), starts))
        progress[EFFORT] = progress[N_RECORDS] = progress[RECORD_WORDS] = 0


def _question(problem: Problem, side: int, columns: range, n_required_columns: int) -> Question:
    return Question(
        side=side,
        row_k=problem.k_by_side[side],
        column_k=problem.k_by_side[1 - side],
        least_rows=problem.theta[side],
        least_columns=problem.theta[1 - side],
        most_rows=problem.max_size[side],
        most_columns=problem.max_size[1 - side],
        first_column=columns.start,
        n_columns=len(columns),
        n_required_columns=n_required_columns,
        counts_nodes=int(problem.objective == "nodes"),
        rules=int(problem.rules),
        work_limit=problem.work_limit,
        small_block=tuning.SMALL_BLOCK,
        cells_per_edge=tuning.CELLS_PER_EDGE,
        longest_written=tuning.LONGEST_WRITTEN,
    )


def _give_branches(arena: Words, at: int) -> list[_Task]:
    """Give up the later half of the branches of the lowest node that can spare any."""
    lowest, n_given, n_kept = at, 0, 1  # the top node keeps one
    while at != layout.NO_NODE:
        if (n_spare := int(arena[at + layout.STOP] - arena[at + layout.NEXT]) - n_kept) > 0:
            lowest, n_given = at, (n_spare + 1) // 2
        at, n_kept = int(arena[at + layout.PARENT]), 0
    if not n_given:
        return []
    given = arena[: arena[lowest + layout.END]].copy()
    arena[lowest + layout.STOP] -= n_given
    given[lowest + layout.NEXT] = arena[lowest + layout.STOP]
    return [_Task(_NO_WORDS, _NO_WORDS, given, lowest)]
