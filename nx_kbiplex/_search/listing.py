"""Every maximal biplex, passed from the search's threads to a generator in batches."""

from __future__ import annotations

import atexit
import queue
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex
from nx_kbiplex._search.compiling import CallCompilation
from nx_kbiplex._search.devices import DeviceChoice
from nx_kbiplex._search.progress import ProgressDisplay
from nx_kbiplex._search.query import required_vertices
from nx_kbiplex._search.verify import checked_biplexes
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.driver.solve import Solve
from nx_kbiplex.solver.driver.worker import Worker
from nx_kbiplex.solver.found import Listed
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.problem import UNLIMITED, Heuristic, Problem
from nx_kbiplex.solver.signals import STOP, new_signals

_WAITING_BATCHES = 4
_POLL_SECONDS = 0.02
_SWITCHES = {"heuristics": Heuristic.NONE, "work_limit": tuning.LISTING_WORK_LIMIT}


def list_biplexes(
    graph: BipartiteGraph, options: Options, **switches: Any
) -> Generator[Biplex, None, None]:
    """It ends without an exception only if the list is complete."""
    with ExitStack() as stack:
        display = stack.enter_context(ProgressDisplay()) if options.progress else None
        search, n_listed = _Search(graph, options, _SWITCHES | switches), 0

        def show_progress() -> None:
            if display is not None:
                display.update(f"{search.phase}: {n_listed:,} listed", 0, None)

        def check_time(deadline: float) -> None:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"the time limit cut the list short, after {n_listed:,} listed")

        stack.callback(show_progress)
        stack.callback(search.stop)
        for batch, deadline in search.batches():
            show_progress()
            if batch is None:
                check_time(deadline)
                continue
            stats = {"method": options.method, "device": search.device, "listed": True}
            for _, biplex in checked_biplexes(graph, options, batch, batch.n_edges, stats):
                check_time(deadline)
                n_listed += 1
                yield biplex


class _Search:
    """A solve on threads of its own, which wait whenever the reader is a few batches behind."""

    def __init__(self, graph: BipartiteGraph, options: Options, switches: dict[str, Any]) -> None:
        self._graph, self._options, self._signals = graph, options, new_signals()
        self._problem = replace(options, count=UNLIMITED).problem(**switches)
        self._compilation = CallCompilation(self._signals, options.deadline)
        with self._compilation.waiting:
            self._devices = DeviceChoice(graph, options)
        if self._devices.is_cpu:
            self._compilation.begin_trial(graph.n_edges)
        self._prepare()

    @property
    def phase(self) -> str:
        return "compile" if self._compilation.waiting.n_inside else self._solve.phase

    @property
    def device(self) -> str:
        return self._solve.stage.device

    def batches(self) -> Iterator[tuple[Listed | None, float]]:
        """Start the search, and yield each batch, or None while waiting, with the deadline.

        An uncompiled search may have to start again, so until that is settled its batches are held.
        """
        compilation = self._compilation
        held: list[Listed] = []
        has_yielded = False
        self._start()
        while self._thread.is_alive() or not self._queue.empty():
            held += self._receive()
            compilation.announce()
            may_overrun, seconds_left = compilation.trial.may_overrun, compilation.seconds_left()
            deadline = time.monotonic() + seconds_left
            if compilation.trial.has_overrun:
                assert not has_yielded, "the list would repeat itself"
                self.stop()
                compilation.discard_trial()
                held.clear()
                self._prepare()
                self._start()
            elif held and not may_overrun:
                has_yielded = True
                while held:
                    yield held.pop(0), deadline
            elif self._thread.is_alive():
                yield None, deadline
        deadline = time.monotonic() + compilation.seconds_left()
        yield from ((batch, deadline) for batch in held)
        if self._error is not None:
            raise self._error
        if self._signals[STOP] or self._solve.open_bound:
            raise RuntimeError("the search ended before the list was complete")

    def stop(self) -> None:
        self._signals[STOP] = 1
        # The garbage collector may close a generator on one of the threads that this waits for.
        if self._thread.is_alive() and not threading.current_thread().name.startswith("kbiplex"):
            self._thread.join()
        atexit.unregister(self.stop)

    def _prepare(self) -> None:
        required = required_vertices(self._graph, self._options)
        stage = self._devices.open(self._problem, self._signals, required, required[:0])
        self._solve = Solve(self._problem, stage, self._signals, self._graph.n_edges)
        self._queue: queue.Queue[Listed | None] = queue.Queue(_WAITING_BATCHES)
        self._error: BaseException | None = None
        # A generator that is left open must not keep the process from ending.
        self._thread = threading.Thread(target=self._run, name="kbiplex-search", daemon=True)

    def _start(self) -> None:
        atexit.register(self.stop)
        self._thread.start()

    def _receive(self) -> list[Listed]:
        """The next batch, if one comes soon."""
        with suppress(queue.Empty):
            if (batch := self._queue.get(timeout=_POLL_SECONDS)) is not None:
                return [batch]
            self._thread.join()
        return []

    def _run(self) -> None:
        try:
            with self._compilation:
                self._solve.execute(self._make_workers)
        except BaseException as error:
            self._error = error
        self._put(None)

    def _make_workers(self, problem: Problem, signals: Words) -> list[Worker]:
        return [Worker(problem, signals, on_listed=self._put) for _ in range(self._options.n_jobs)]

    def _put(self, batch: Listed | None) -> None:
        """None says that no more will come."""
        while not self._signals[STOP]:
            with suppress(queue.Full):
                return self._queue.put(batch, timeout=_POLL_SECONDS)
