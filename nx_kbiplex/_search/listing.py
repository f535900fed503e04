"""Every maximal biplex, passed from the search's threads to a generator in batches."""

from __future__ import annotations

import atexit
import queue
import threading
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex
from nx_kbiplex._search.compiling import CallCompilation
from nx_kbiplex._search.devices import DeviceChoice
from nx_kbiplex._search.progress import ProgressDisplay
from nx_kbiplex._search.reading import Reader, required_vertices
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.listing.records import Records
from nx_kbiplex.solver.listing.sweep import Sweep
from nx_kbiplex.solver.listing.unpacking import compile_unpacking, unpack_records
from nx_kbiplex.solver.lowlevel.instances import fill_list
from nx_kbiplex.solver.lowlevel.jit import compile_now, is_ready
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import STOP, Stopped, new_signals

_WAITING_BATCHES = 4
_POLL_SECONDS = 0.02
# While one thread keeps the reader busy, more only compete with the reader for cores and the GIL.
# So they join once it has waited these seconds beyond this share of its time.
_PATIENCE, _IDLE_SHARE = 0.03, 0.25


def list_biplexes(
    graph: BipartiteGraph, options: Options, **switches: Any
) -> Generator[Biplex, None, None]:
    """It ends without an exception only if the list is complete."""
    with Listing(graph, options, **switches) as listing:
        for batch in listing.batches():
            biplexes = listing.reader.biplexes(batch)
            if options.deadline is None:
                yield from biplexes
                listing.n_listed += len(batch)
                continue
            for biplex in biplexes:
                listing.check_time()
                listing.n_listed += 1
                yield biplex


class Listing(ExitStack):
    """One call's list, as a context that no thread outlives. Its user adds to ``n_listed``."""

    def __init__(self, graph: BipartiteGraph, options: Options, **switches: Any) -> None:
        super().__init__()
        self.n_listed = 0
        self._graph, self._options, self._switches = graph, options, switches

    @cached_property
    def reader(self) -> Reader:
        """Once a batch has come."""
        stats = {"method": self._options.method, "device": self._search.device, "listed": True}
        return Reader(self._graph, self._options, stats)

    @property
    def vertices(self) -> Vertices:
        """All that can be listed, once a batch has come."""
        return self._search.vertices

    def batches(self) -> Iterator[Records]:
        self._display = self.enter_context(ProgressDisplay()) if self._options.progress else None
        self._search = _Search(self._graph, self._options, self._switches)
        self.callback(self._show_progress)
        self.callback(self._search.stop)
        for batch, deadline in self._search.batches():
            self._deadline = deadline
            self._show_progress()
            self.check_time()
            if batch is not None:
                yield batch

    def check_time(self) -> None:
        if time.monotonic() >= self._deadline:
            raise TimeoutError(f"the time limit cut the list short, after {self.n_listed:,} listed")

    def _show_progress(self) -> None:
        if self._display is not None:
            self._display.update(f"{self._search.phase}: {self.n_listed:,} listed", 0, None)


class _Search:
    """A sweep on threads of its own, which wait whenever the reader is a few batches behind."""

    def __init__(self, graph: BipartiteGraph, options: Options, switches: dict[str, Any]) -> None:
        self._graph, self._options, self._signals = graph, options, new_signals()
        problem = replace(options, count=UNLIMITED).problem(**switches)
        self._problem = replace(problem, rules=problem.rules & ~Rule.CORE_MATRIX)
        self._compilation = CallCompilation(self._signals, options.deadline)
        with self._compilation.waiting:
            self._devices = DeviceChoice(graph, options)
        if self._devices.is_cpu:
            self._compilation.begin_trial(graph.n_edges)
        self._prepare()

    @property
    def phase(self) -> str:
        return "compile" if self._compilation.waiting.n_inside else self._phase

    @property
    def device(self) -> str:
        return self._stage.device

    def batches(self) -> Iterator[tuple[Records | None, float]]:
        """Start the search, and yield each batch, or None while waiting, with the deadline.

        An uncompiled search may have to start again, so until that is settled its batches are held.
        """
        compilation = self._compilation
        held: list[Records] = []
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
        if self._signals[STOP]:
            raise RuntimeError("the search ended before the list was complete")

    def stop(self) -> None:
        self._signals[STOP] = 1
        # The garbage collector may close a generator on one of the threads that this waits for.
        if self._thread.is_alive() and not threading.current_thread().name.startswith("kbiplex"):
            self._thread.join()
        atexit.unregister(self.stop)

    def _prepare(self) -> None:
        required = required_vertices(self._graph, self._options)
        self._stage = self._devices.open(self._problem, self._signals, required, required[:0])
        self._phase = "reduce"
        self._queue: queue.Queue[Records | None] = queue.Queue(_WAITING_BATCHES)
        self._error: BaseException | None = None
        self._needs_help, self._waited, self._received_at = threading.Event(), 0.0, time.monotonic()
        # A generator that is left open must not keep the process from ending.
        self._thread = threading.Thread(target=self._run, name="kbiplex-search", daemon=True)

    def _start(self) -> None:
        atexit.register(self.stop)
        self._thread.start()

    def _receive(self) -> list[Records]:
        """The next batch, if one comes soon."""
        batches, asked_at = [], time.monotonic()
        with suppress(queue.Empty):
            if (batch := self._queue.get(timeout=_POLL_SECONDS)) is None:
                self._thread.join()
            else:
                batches.append(batch)
        self._note_wait(asked_at, time.monotonic())
        return batches

    def _note_wait(self, start: float, end: float) -> None:
        excess = end - start - _IDLE_SHARE * (end - self._received_at)
        self._waited = max(0.0, self._waited + excess) if self._phase == "search" else 0.0
        self._received_at = end
        if self._waited > _PATIENCE:
            self._needs_help.set()

    def _run(self) -> None:
        try:
            with self._compilation, suppress(Stopped):
                self._sweep()
        except BaseException as error:
            self._error = error
        self._put(None)

    def _sweep(self) -> None:
        reduced = self._stage.reduce()
        self.vertices, self._phase = reduced.core.original, "search"
        if reduced.upper_bound:
            compile_unpacking()
            if is_ready(unpack_records):  # or else a small graph does without the compiler
                compile_now(fill_list)
            sweep = Sweep(self._problem, reduced.core, self._signals, self._put)
            sweep.run(self._options.n_jobs, self._needs_help)

    def _put(self, batch: Records | None) -> None:
        """None says that no more will come."""
        while not self._signals[STOP]:
            with suppress(queue.Full):
                return self._queue.put(batch, timeout=_POLL_SECONDS)
