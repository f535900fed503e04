"""How the input adapters refuse data, and how they say that they had to guess."""

from __future__ import annotations

import csv
import importlib
import io
import shlex
import sys
import warnings
from collections.abc import Sequence
from types import FrameType, ModuleType

from networkx import NetworkXError


class InputError(NetworkXError, ValueError):  # type: ignore[misc]
    """The data cannot be read as a graph. The message is one line, with the cause and the fix."""


def warn(message: str) -> None:
    """Warn, pointing at the user's call."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("nx_kbiplex."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def option(name: str, value: object = ..., word: str | None = None) -> str:
    """An option as both Python and the command spell it: ``format='mtx' (--format mtx)``.

    ``word`` is what follows the flag, if that is not the value.
    """
    flag = name.replace("_", "-")
    if value is ...:
        return f"{name}= (--{flag})"
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    if word is None:
        word = comma_separated(value) if isinstance(value, list | tuple) else str(value)
    joint = "=" if word.startswith("-") else " "  # or else it would be taken for another flag
    word = shlex.quote(word) if word.isprintable() else repr(word)
    return f"{name}={value!r} (--{flag}{joint}{word})"


def comma_separated(values: Sequence[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def excerpt(value: object) -> str:
    """The user's data as a short, printable part of a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listing(values: Sequence[object]) -> str:
    """The first few of these values, for a message."""
    return ", ".join(map(excerpt, values[:12])) + (", ..." if len(values) > 12 else "")


def import_extra(module: str, extra: str | None = None) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        package = f"'nx-kbiplex[{extra}]'" if extra else library
        raise ImportError(f"reading this file needs {library}: pip install {package}") from error
