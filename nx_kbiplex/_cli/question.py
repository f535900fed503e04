"""From flags to the arguments of a search, and from its errors back to flags."""

from __future__ import annotations

import contextlib
import logging
import re
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator
from typing import Any, TextIO

import networkx as nx
import numpy as np

from nx_kbiplex._arguments import make_options, require_default_method, require_listable
from nx_kbiplex._cli.console import CommandError, reason
from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import Labels
from nx_kbiplex._options import Options
from nx_kbiplex._wording import SIDE_NAMES

CONNECT_SECONDS = 10

_FLAGS = {
    "client": "--scheduler",
    "containing": "--containing",
    "count": "--count",
    "disjoint": "--disjoint",
    "largest_k_biplexes": "--count",
    "max_size": "--max-size",
    "n_jobs": "--n-jobs",
    "theta": "--theta",
    "time_limit": "--time-limit",
}


def search_arguments(flags: Namespace) -> tuple[dict[str, Any], Options]:
    """The arguments that do not depend on the graph, checked before a large file is read."""
    names = ["k", "theta", "max_size", "method", "device", "n_jobs", "time_limit", "progress"]
    if flags.objective != "edges":
        names += ["objective"]
    if flags.count is not None:
        names += ["count", "disjoint"]
    arguments = {name: getattr(flags, name) for name in names}
    if flags.progress is None:
        arguments["progress"] = _is_terminal(sys.stderr) and not (flags.all and _floods(flags))
    try:
        options = make_options(started=0, client=None, **arguments)
        if flags.count is not None:
            require_default_method(options, "count")
        if flags.all:
            require_listable(options, "--all")
        if has_containing(flags):
            require_default_method(options, "containing")
    except nx.NetworkXException as error:
        raise CommandError(in_flag_words(str(error))) from error
    return arguments, options


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def _floods(flags: Namespace) -> bool:
    """Whether a list goes to the terminal, where it would run into a line of progress."""
    return _is_terminal(sys.stdout) and (flags.json or flags.output in (None, "-"))


def has_containing(flags: Namespace) -> bool:
    return bool(flags.containing or flags.containing_top or flags.containing_bottom)


@contextlib.contextmanager
def errors_in_flag_words() -> Iterator[None]:
    """Report what a search refuses as bad input."""
    try:
        yield
    except nx.NetworkXAlgorithmError:
        raise  # not the user's fault, so the traceback is wanted
    except (OSError, ImportError, nx.NetworkXException) as error:
        raise CommandError(in_flag_words(reason(error))) from error


def in_flag_words(message: str) -> str:
    """Respell the arguments that a message of the library names."""
    message = re.sub(r"\b(method|device|objective)=['\"](\w+)['\"]", r"--\1 \2", message)
    message = re.sub(r",? or None\b", "", message)
    names = rf"(?<![\w'./-])({'|'.join(_FLAGS)})\b(?! biplexes)"
    return re.sub(names, lambda match: _FLAGS[match[1]], message)


def required_nodes(graph: BipartiteGraph, flags: Namespace) -> dict[str, list[Hashable]]:
    """The ``containing`` argument. A word that is no node may be a list with commas."""
    found: dict[str, list[Hashable]] = {side: [] for side in SIDE_NAMES}
    for words, sides in (
        (flags.containing, SIDE_NAMES),
        (flags.containing_top, ("top",)),
        (flags.containing_bottom, ("bottom",)),
    ):
        for word in words:
            for name in [word] if _matches(graph, word) else word.split(","):
                side, label = _locate(graph, name, sides)
                found[side].append(label)
    return found


def _locate(graph: BipartiteGraph, name: str, sides: tuple[str, ...]) -> tuple[str, Hashable]:
    matches = _matches(graph, name) or _matches(graph, name.strip())
    allowed = [side for side in sides if side in matches]
    if len(allowed) == 1:
        return allowed[0], matches[allowed[0]]
    if allowed:
        raise CommandError(
            f"{name!r} is both a top and a bottom node; say which with --containing-top or "
            "--containing-bottom"
        )
    if graph._min_degree:  # it may have been dropped, and then the search says so
        return sides[0], name
    if matches:
        (side,) = matches
        raise CommandError(f"{name!r} is a {side} node; name it with --containing-{side}")
    raise CommandError(f"--containing names {name!r}, which is not a node of the graph")


def _matches(graph: BipartiteGraph, name: str) -> dict[str, Hashable]:
    """The label that is written like this, on each side that has one."""
    vertices = (_vertex_written(labels, name) for labels in graph._labels)
    return {
        side: labels.take(np.array([vertex]))[0]
        for side, labels, vertex in zip(SIDE_NAMES, graph._labels, vertices, strict=True)
        if vertex is not None
    }


def _vertex_written(labels: Labels, name: str) -> int | None:
    """Typed files hold numbers or dates, which a command line can give only as text."""
    vertex = labels.find(name)
    if vertex is not None or not len(labels) or isinstance(labels.take(np.array([0]))[0], str):
        return vertex
    if re.fullmatch(r"0|-?[1-9][0-9]{0,30}", name):
        return labels.find(int(name))
    everything = labels.take(np.arange(len(labels)))
    return next((vertex for vertex, label in enumerate(everything) if str(label) == name), None)


@contextlib.contextmanager
def cluster_client(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    if not address.strip():
        raise CommandError("--scheduler needs an address, such as tcp://HOST:8786")
    try:
        import distributed
    except ImportError as error:
        raise CommandError("--scheduler needs Dask: pip install 'nx-kbiplex[dask]'") from error
    # Dask logs a traceback for each failure that it also raises.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise CommandError(f"cannot reach the scheduler {address!r}: {reason(error)}") from error
    with contextlib.closing(client):
        yield client
