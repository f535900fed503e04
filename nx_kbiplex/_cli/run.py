"""One run of the command: check, read, search, report."""

from __future__ import annotations

import contextlib
import sys
from argparse import Namespace
from importlib import import_module
from typing import Any

import networkx as nx

from _nx_kbiplex.functions import largest_k_biplexes, max_k_biplex
from nx_kbiplex._cli.console import (
    CommandError,
    ExitStatus,
    collecting_warnings,
    complain,
    reason,
    write,
)
from nx_kbiplex._cli.files import Destination, plan_files
from nx_kbiplex._cli.flags import READ_OPTIONS
from nx_kbiplex._cli.listing import write_list
from nx_kbiplex._cli.outcome import NONE_QUALIFIES, Outcome, as_json
from nx_kbiplex._cli.question import (
    cluster_client,
    errors_in_flag_words,
    has_containing,
    required_nodes,
    search_arguments,
)
from nx_kbiplex._cli.summary import describe_outcome, describe_reading, hint, source_name
from nx_kbiplex._cli.tables import as_delimited, for_standard_output, node_rows
from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._inputs.large.effort import Effort
from nx_kbiplex._inputs.read.api import read_source
from nx_kbiplex._inputs.read.layout import Reading
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex, SearchInterrupted, nothing_yet
from nx_kbiplex._search.progress import ProgressDisplay


def run(flags: Namespace) -> ExitStatus:
    arguments, options = search_arguments(flags)
    outcome = Outcome(flags, options)
    files = plan_files(flags)
    with contextlib.ExitStack() as stack:
        try:
            client = stack.enter_context(cluster_client(flags.scheduler))
            with collecting_warnings(outcome.warnings):
                reading = _read(flags, options)
            bound = options.score_bound(reading.graph.n_edges)
            outcome.reading, outcome.doubts = reading, outcome.warnings.copy()
            outcome.biplexes = [nothing_yet(bound, objective=flags.objective)]
            if has_containing(flags):
                arguments["containing"] = required_nodes(reading.graph, flags)
        except KeyboardInterrupt:
            # Nothing was searched, so the files of an earlier run stay as they are.
            outcome.interrupted = True
            if flags.json:
                _print(as_json(outcome))
            raise
        # Shown now, so that nobody waits for a search of the wrong columns.
        is_printed = not _is_for_people(flags) or _print(describe_reading(flags.file, reading))
        import_module("nx_kbiplex._search.query")  # loading Numba is not to count as searching
        if flags.all:
            paths = [file.path for file in files]
            steps = [is_printed, write_list(outcome, reading.graph, arguments, paths)]
        else:
            with collecting_warnings(outcome.warnings):
                _search(outcome, reading.graph, arguments | {"client": client})
            if outcome.interrupted and not outcome.found:
                files = []  # an earlier run's result is worth more than none
            steps = [is_printed, _report(outcome), *(_save(file, outcome) for file in files)]
    if not all(steps):
        return ExitStatus.FAILED
    return ExitStatus.INTERRUPTED if outcome.interrupted else ExitStatus.DONE


def _is_for_people(flags: Namespace) -> bool:
    return not flags.json and flags.output != "-"


def _read(flags: Namespace, search: Options) -> Reading:
    if flags.file == "-" and sys.stdin is None:
        raise CommandError("standard input is closed")
    source = sys.stdin.buffer if flags.file == "-" else flags.file
    try:
        options = ReadOptions(**{name: getattr(flags, name) for name in READ_OPTIONS})
        with contextlib.ExitStack() as stack:
            effort = Effort(search.n_jobs)
            if search.progress:
                display = stack.enter_context(ProgressDisplay())
                effort.report = lambda stage: display.update(stage, 0, None)
            reading = read_source(source, options, effort, search.problem().least_degree)
    except (OSError, ValueError, ImportError, nx.NetworkXException) as error:
        raise CommandError(f"{source_name(flags.file)}: {reason(error)}") from error
    if flags.subtable is None:
        return reading._replace(subtable=None)  # which holds the whole file
    if reading.subtable is None:
        raise CommandError(
            "--subtable needs a matrix, or an edge list with a column for each side that is read "
            "all at once; --output saves the nodes"
        )
    return reading


def _search(outcome: Outcome, graph: BipartiteGraph, arguments: dict[str, Any]) -> None:
    search = max_k_biplex if outcome.flags.count is None else largest_k_biplexes
    found: Biplex | list[Biplex]
    try:
        with errors_in_flag_words():
            found = search(graph, **arguments)
    except KeyboardInterrupt as stop:
        outcome.interrupted = True
        found = stop.best if isinstance(stop, SearchInterrupted) else outcome.biplexes
    outcome.biplexes = [found] if isinstance(found, Biplex) else found or [NONE_QUALIFIES]


def _report(outcome: Outcome) -> bool:
    if _is_for_people(outcome.flags):
        return _print(describe_outcome(outcome))
    is_printed = _print(as_json(outcome) if outcome.flags.json else _table(outcome))
    if advice := hint(outcome):
        is_hopeless = outcome.optimal and not outcome.found
        complain(f"No biplex qualifies. {advice}" if is_hopeless else advice)
    return is_printed


def _table(outcome: Outcome) -> str:
    return for_standard_output(as_delimited(node_rows(outcome.found)))


def _print(text: str) -> bool:
    try:
        write(sys.stdout, text)
    except OSError as error:
        complain(f"error: cannot write to standard output: {reason(error)}")
        return False
    return True


def _save(file: Destination, outcome: Outcome) -> bool:
    try:
        with collecting_warnings([]):
            file.save(outcome)
    except OSError as error:
        complain(f"error: cannot write {file.flag} {file.path}: {reason(error)}")
        return False
    return True
