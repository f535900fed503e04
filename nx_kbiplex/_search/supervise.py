"""Running compiled work on another thread, so that this one can answer the clock and Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import copy_context

_TICK_SECONDS = 0.05


def supervise(
    work: Callable[[], None],
    stop: Callable[[], None],
    seconds_left: Callable[[], float],
    tick: Callable[[], None],
) -> bool:
    """Run ``work`` until it returns, calling ``stop`` if it must end early. True after Ctrl-C.

    However this ends, the thread has ended first.
    """
    done = threading.Event()
    errors: list[BaseException] = []

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    thread = threading.Thread(target=copy_context().run, args=(guarded,), name="kbiplex-search")
    interrupted = False
    try:
        if seconds_left() <= 0:
            stop()
        thread.start()
        while not done.wait(min(_TICK_SECONDS, seconds_left())):
            if seconds_left() <= 0:
                break
            tick()
    except KeyboardInterrupt:
        interrupted = True
    finally:
        interrupted |= _wind_down(thread, done, stop)
    if errors:
        raise errors[0]
    return interrupted


def _wind_down(thread: threading.Thread, done: threading.Event, stop: Callable[[], None]) -> bool:
    """Stop the thread and wait for it, through any further Ctrl-C. True if one came."""
    interrupted = False
    while True:
        try:
            stop()
            if thread in threading.enumerate():
                done.wait()
                thread.join()
        except KeyboardInterrupt:
            interrupted = True
        else:
            return interrupted
