"""How the command talks: exit statuses, messages, and streams that may be closed or narrow."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from enum import IntEnum
from typing import TextIO

from nx_kbiplex._wording import printable


class ExitStatus(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class CommandError(Exception):
    """Bad input, which the command reports in one line."""


def write(stream: TextIO | None, text: str) -> bool:
    """Write at once, escaping what the stream cannot encode. False if its reader has left."""
    if stream is None:
        return False
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        _discard_the_rest(stream)
        if not isinstance(error, BrokenPipeError):
            raise
        return False
    return True


def _discard_the_rest(stream: TextIO) -> None:
    """Otherwise Python fails again, aloud, when it flushes the stream at exit."""
    with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def complain(message: str) -> None:
    """One line on standard error."""
    with contextlib.suppress(OSError):
        write(sys.stderr, f"kbiplex: {printable(' '.join(message.splitlines()))}\n")


def reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__


@contextlib.contextmanager
def holding_interrupt() -> Iterator[None]:
    """Ctrl-C takes effect at the end of this context, or at once if it comes twice."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(
        signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
    )
    try:
        yield
    finally:
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    if handler is signal.default_int_handler:
        raise KeyboardInterrupt


@contextlib.contextmanager
def collecting_warnings(messages: list[str]) -> Iterator[None]:
    """Show a step's warnings once it has succeeded, so that they break no progress line."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        messages.append(message)
        complain(f"warning: {message}")
