"""Threads that fail together."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import partial

Function = Callable[[], object]


class ThreadPool:
    """An error on any thread calls ``stop``, which must make the others return."""

    def __init__(self, stop: Function) -> None:
        self._stop = stop
        self._errors: list[BaseException] = []

    def run(self, functions: Iterable[Function], meanwhile: Function) -> None:
        """Give each function a thread and call ``meanwhile`` on this one. No thread outlives it."""
        threads = []
        with self._catching():
            for function in functions:
                target = partial(copy_context().run, self._catching()(function))
                thread = threading.Thread(target=target, name="kbiplex-worker")
                thread.start()
                threads.append(thread)
            meanwhile()
        for thread in threads:
            thread.join()
        self._raise_first_error()

    def run_here(self, function: Function) -> None:
        """Join the pool with a thread that the caller owns. It raises the others' errors too."""
        with self._catching():
            function()
        self._raise_first_error()

    @contextmanager
    def _catching(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._errors.append(error)
            self._stop()

    def _raise_first_error(self) -> None:
        if self._errors:
            raise self._errors[0]
