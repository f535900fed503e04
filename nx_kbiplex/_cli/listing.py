"""``--all``: writing each biplex as it is found, and at the end whether the list is complete."""

from __future__ import annotations

import contextlib
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from _nx_kbiplex.functions import find_k_biplexes
from nx_kbiplex._cli.console import collecting_warnings, complain, reason, write
from nx_kbiplex._cli.outcome import JSON_OPENING, NONE_QUALIFIES, Outcome, json_closing, json_entry
from nx_kbiplex._cli.question import errors_in_flag_words
from nx_kbiplex._cli.summary import describe_biplex, describe_doubts, describe_list
from nx_kbiplex._cli.tables import as_delimited, for_standard_output, node_rows, rows_of_biplex
from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import all_labels
from nx_kbiplex._result import Biplex


class _Format(NamedTuple):
    opening: str
    entry: Callable[[int, Biplex], str]
    closing: Callable[[Outcome], str]


_JSON = _Format(JSON_OPENING, json_entry, json_closing)


def _summary(flags: Namespace) -> _Format:
    return _Format(
        "",
        lambda number, biplex: describe_biplex(flags, number, biplex) + "\n",
        lambda outcome: "\n".join([describe_list(outcome), *describe_doubts(outcome), ""]),
    )


def _table(delimiter: str, shown: Callable[[str], str] = str) -> _Format:
    def entry(number: int, biplex: Biplex) -> str:
        return shown(as_delimited(rows_of_biplex(number, biplex), delimiter))

    def closing(outcome: Outcome) -> str:
        """A table that was cut short ends with an empty biplex that is not proved."""
        row = "", "", outcome.n_listed + 1, 0, 0, False
        return "" if outcome.optimal else as_delimited([row], delimiter)

    return _Format(as_delimited(node_rows([]), delimiter), entry, closing)


class _Outlet:
    """Standard output, or a file that is opened only when there is something to write."""

    def __init__(self, format: _Format, path: Path | None = None, encoding: str = "utf-8") -> None:
        self.format, self.is_open, self.has_failed = format, True, False
        self._path, self._encoding, self._opening = path, encoding, format.opening
        self._file: TextIO | None = None

    def write(self, text: str) -> None:
        if not self.is_open:
            return
        try:
            if self._path is not None and self._file is None:
                self._file = self._path.open("w", encoding=self._encoding, newline="")
            text, self._opening = self._opening + text, ""
            self.is_open = write(self._file or sys.stdout, text)
        except OSError as error:
            self.is_open, self.has_failed = False, True
            where = "to standard output" if self._path is None else f"--output {self._path}"
            complain(f"error: cannot write {where}: {reason(error)}")

    def finish(self, outcome: Outcome) -> None:
        self.write(self.format.closing(outcome))
        if self._file is not None:
            with contextlib.suppress(OSError):  # every write was flushed, or has been reported
                self._file.close()


def write_list(
    outcome: Outcome, graph: BipartiteGraph, arguments: dict[str, Any], paths: list[Path]
) -> bool:
    """Search for as long as anyone reads. False if something could not be written."""
    flags, files = outcome.flags, [_file_outlet(graph, path) for path in paths]
    is_for_people = not flags.json and flags.output != "-"
    if is_for_people:
        screen = _Outlet(_summary(flags))
    else:
        screen = _Outlet(_JSON if flags.json else _table(",", for_standard_output))
    # With a file to hold the list, people see only how it ended.
    readers = files if is_for_people and files else [*files, screen]
    try:
        with (
            collecting_warnings(outcome.warnings),
            errors_in_flag_words(),
            contextlib.suppress(TimeoutError),
        ):
            _pass_on(outcome, graph, arguments, readers)
    except KeyboardInterrupt:
        outcome.interrupted = True
    except BaseException:
        for outlet in readers if outcome.n_listed else ():
            outlet.finish(outcome)
        raise
    # An earlier run's file is worth more than none.
    for outlet in files if outcome.n_listed or not outcome.interrupted else ():
        outlet.finish(outcome)
    if any(outlet.is_open for outlet in readers):
        screen.finish(outcome)
        if not is_for_people and not (outcome.optimal and outcome.n_listed):
            complain(describe_list(outcome))
    return not any(outlet.has_failed for outlet in (*files, screen))


def _pass_on(
    outcome: Outcome, graph: BipartiteGraph, arguments: dict[str, Any], outlets: list[_Outlet]
) -> None:
    with contextlib.closing(find_k_biplexes(graph, **arguments)) as biplexes:
        for number, biplex in enumerate(biplexes, 1):
            for outlet in outlets:
                outlet.write(outlet.format.entry(number, biplex))
            outcome.n_listed = number
            if not any(outlet.is_open for outlet in outlets):
                return
    outcome.biplexes = [NONE_QUALIFIES]


def _file_outlet(graph: BipartiteGraph, path: Path) -> _Outlet:
    suffix = path.suffix.lower()
    if suffix == ".json":
        return _Outlet(_JSON, path)
    is_ascii = all(str(label).isascii() for side in graph._labels for label in all_labels(side))
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark
    return _Outlet(_table("\t" if suffix == ".tsv" else ","), path, encoding)
