"""Show a running search's stage, best score and bound."""

from __future__ import annotations

import contextlib
import math
import os
import sys
from time import monotonic
from typing import Any, Protocol, Self, TextIO

from nx_kbiplex._wording import in_units


class ProgressDisplay:
    """A context manager that shows progress in a notebook, on a terminal or in a log.

    `update` is cheap, and may be called at any rate. A terminal's line is erased on exit, while a
    notebook and a log end on the last update.
    """

    def __init__(self, objective: str = "edges") -> None:
        self._objective = objective
        self._outlet = _choose_outlet()
        self._started = monotonic()
        self._shown_at = -math.inf
        self._shown: tuple[str, int, int | None] | None = None
        self._latest: tuple[str, int, int | None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._latest != self._shown:
            self._show()
        with _ignoring_a_lost_stream():
            self._outlet.close()

    def update(self, stage: str, best: int, bound: int | None) -> None:
        """Report the best score found so far, and the highest there can be if that is known."""
        self._latest = (stage, best, bound)
        is_news = self._latest != self._shown
        pause = self._outlet.news_seconds if is_news else self._outlet.idle_seconds
        if monotonic() - self._shown_at >= pause:
            self._show()

    def _show(self) -> None:
        assert self._latest is not None
        self._shown, self._shown_at = self._latest, monotonic()
        with _ignoring_a_lost_stream():
            self._outlet.show(
                _describe(self._shown_at - self._started, self._objective, *self._latest)
            )


def _describe(seconds: float, objective: str, stage: str, best: int, bound: int | None) -> str:
    minutes, rest = divmod(int(seconds), 60)
    clock = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    line = f"[{clock}:{rest:02}] {stage}"
    if best or bound is not None:
        line += f": best {in_units(best, objective)}"
    return line if bound is None else f"{line}, bound {bound:,}"


def announce(line: str) -> None:
    """One lasting line, on a terminal or in a notebook. It overwrites a shorter progress line."""
    outlet = _choose_outlet()
    with _ignoring_a_lost_stream():
        if isinstance(outlet, _Notebook):
            outlet.show(line)
        elif isinstance(outlet, _Terminal):
            print(f"\r{line}", file=sys.stderr, flush=True)


def _ignoring_a_lost_stream() -> contextlib.suppress:
    """A closed or full stream must not cost the user a search."""
    return contextlib.suppress(OSError, ValueError)


class _Outlet(Protocol):
    news_seconds: float  # the shortest pause between two lines that differ
    idle_seconds: float  # the pause after which an unchanged line is shown with a new time

    def show(self, line: str) -> None: ...

    def close(self) -> None: ...


def _choose_outlet() -> _Outlet:
    ipython = sys.modules.get("IPython")  # a notebook has imported it
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return _Notebook(sys.modules["IPython.display"].DisplayHandle())
    with contextlib.suppress(AttributeError, ValueError):
        if sys.stderr.isatty():
            return _Terminal(sys.stderr)
    return _Log(sys.stderr)


class _Terminal:
    """One line, rewritten in place with carriage returns, which every terminal understands."""

    news_seconds = 0.1
    idle_seconds = 0.25

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._width = 0

    def show(self, line: str) -> None:
        self._width = max(self._width, len(line))
        self._write(line.ljust(self._width))

    def close(self) -> None:
        if self._width:
            self._write(" " * (self._width + len("^C")), end="\r")

    def _write(self, line: str, end: str = "") -> None:
        columns = 0
        with _ignoring_a_lost_stream():
            columns = os.get_terminal_size(self._stream.fileno()).columns
        # A line that wrapped could not be rewritten.
        print("\r" + line[: (columns or 80) - 1], end=end, file=self._stream, flush=True)


class _Notebook:
    """One output of the cell, replaced in place."""

    news_seconds = 0.25
    idle_seconds = 1.0

    def __init__(self, handle: Any) -> None:
        self._handle = handle
        self._publish = handle.display

    def show(self, line: str) -> None:
        self._publish({"text/plain": line}, raw=True)
        self._publish = self._handle.update

    def close(self) -> None:
        pass


class _Log:
    """Whole lines, few enough for a search that runs all day."""

    news_seconds = 2.0
    idle_seconds = 60.0

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def show(self, line: str) -> None:
        if self._stream is not None:
            print(line, file=self._stream, flush=True)

    def close(self) -> None:
        pass
