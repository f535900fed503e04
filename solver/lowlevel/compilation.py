"""What compiling means for one call: waiting for it, timing it, and doing without it."""

from __future__ import annotations

import atexit
import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Self

import numpy as np

from nx_kbiplex.solver.lowlevel.compiler import can_save
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.signals import STOP, Stopped, new_signals

_POLL_SECONDS = 0.05

_current: ContextVar[Compilation] = ContextVar("compilation")
_requests: set[threading.Event] = set()  # setting one abandons it
_compiler_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # a child would inherit Numba's locks without their owner
    os.register_at_fork(
        before=_compiler_lock.acquire,
        after_in_parent=_compiler_lock.release,
        after_in_child=_compiler_lock.release,
    )


@atexit.register
def _end_compiling() -> None:
    """LLVM must not be running while the process unloads it."""
    for abandoned in _requests.copy():
        abandoned.set()
    with _compiler_lock:
        pass


class Stopwatch:
    """The time during which at least one thread was inside it."""

    def __init__(self) -> None:
        self.n_inside = 0
        self._lock = threading.Lock()
        self._total = self._since = 0.0

    def __enter__(self) -> None:
        with self._lock:
            if not self.n_inside:
                self._since = time.perf_counter()
            self.n_inside += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self.n_inside -= 1
            if not self.n_inside:
                self._total += time.perf_counter() - self._since

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self.n_inside else 0.0)


class Trial:
    """The start of a small search, in which entries that are not in the cache run as Python."""

    # CPU seconds for the whole process, so that many small searches lead to compiling too.
    allowance = 2.0

    def __init__(self, is_wanted: bool) -> None:
        self.stopwatch = Stopwatch()
        self._end = time.process_time() + Trial.allowance if is_wanted else -math.inf
        self.has_overrun = False

    @contextmanager
    def running(self) -> Iterator[bool]:
        """Whether an entry may run uncompiled now. If so, it does within this context."""
        if time.process_time() >= self._end:
            yield False
            return
        started = time.thread_time()
        try:
            with self.stopwatch, np.errstate(over="ignore"):  # compiled integers wrap around too
                yield True
        finally:
            Trial.allowance -= time.thread_time() - started

    @property
    def may_overrun(self) -> bool:
        """Whether the search has run uncompiled, and could still have to start again."""
        is_on = bool(self.stopwatch.n_inside) or time.process_time() < self._end
        return is_on and self.stopwatch.seconds > 0

    def check(self) -> bool:
        """False once an uncompiled entry has outlasted the trial. The search must start again."""
        self.has_overrun |= bool(self.stopwatch.n_inside) and time.process_time() >= self._end
        return not self.has_overrun


class Compilation:
    """A context that entries report to, on this thread and on those that copy its `contextvars`."""

    def __init__(self, signals: Words) -> None:
        self.waiting = Stopwatch()
        self.trial = Trial(is_wanted=False)
        self.has_compiled = False  # as opposed to loaded
        self.is_cached = True  # whether all that was compiled has been saved
        self._signals = signals

    def __enter__(self) -> Self:
        self._token = _current.set(self)
        return self

    def __exit__(self, *exception: object) -> None:
        _current.reset(self._token)

    def wait_for(self, build: Callable[[threading.Event], None]) -> None:
        """Raises `Stopped` on the stop signal, and sets the event that tells ``build`` to give up.

        LLVM cannot be interrupted for seconds on end, so it gets a thread that can be left behind.
        """
        abandoned, outcome = threading.Event(), Future[None]()

        def run() -> None:
            try:
                with _compiler_lock:
                    if not abandoned.is_set():
                        build(abandoned)
                        outcome.set_result(None)
            except BaseException as error:
                if not abandoned.is_set():
                    outcome.set_exception(error)

        with self.waiting:
            try:
                _requests.add(abandoned)
                if not self._signals[STOP]:
                    threading.Thread(target=run, name="nx-kbiplex-compiler", daemon=True).start()
                while not self._signals[STOP]:
                    if wait([outcome], _POLL_SECONDS).done:
                        return outcome.result()
            finally:
                abandoned.set()
                _requests.discard(abandoned)
        raise Stopped

    def warn_unless_cached(self) -> None:
        if not self.is_cached:
            _warn_once()


def why_not_cached() -> str:
    remedy = "set NUMBA_CACHE_DIR to a folder of your own" if can_save() else "try an older Numba"
    return f"the compiled code cannot be saved, so each run compiles it again; {remedy}"


@cache
def _warn_once() -> None:
    logging.getLogger("nx_kbiplex").warning("nx-kbiplex: %s", why_not_cached())


def current_compilation() -> Compilation:
    return _current.get(None) or Compilation(new_signals())


def search_clock() -> float:
    """Seconds on a clock that stands still while this call waits for the compiler."""
    compilation = _current.get(None)
    return time.perf_counter() - (compilation.waiting.seconds if compilation else 0.0)
