"""``--all``: writing each biplex as it is found, and at the end whether the list is complete."""

from __future__ import annotations

import contextlib
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from nx_kbiplex._api import listing_question
from nx_kbiplex._cli.console import collecting_warnings, complain, holding_interrupt, reason, write
from nx_kbiplex._cli.outcome import (
    JSON_OPENING,
    NONE_QUALIFIES,
    Outcome,
    json_closing,
    json_entries,
)
from nx_kbiplex._cli.pages import Page, Roster
from nx_kbiplex._cli.question import errors_in_flag_words
from nx_kbiplex._cli.summary import describe_doubts, describe_list, describe_page
from nx_kbiplex._cli.tables import as_delimited, delimited_page, for_standard_output, node_rows
from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import all_labels


class _Format(NamedTuple):
    opening: str
    entries: Callable[[Page], str]
    closing: Callable[[Outcome], str]


_JSON = _Format(JSON_OPENING, json_entries, json_closing)


def _summary(flags: Namespace) -> _Format:
    return _Format(
        "",
        lambda page: describe_page(flags, page),
        lambda outcome: "\n".join([describe_list(outcome), *describe_doubts(outcome), ""]),
    )


def _table(delimiter: str, shown: Callable[[str], str] = str) -> _Format:
    def entries(page: Page) -> str:
        return shown(delimited_page(page, delimiter))

    def closing(outcome: Outcome) -> str:
        """A table that was cut short ends with an empty biplex that is not proved."""
        row = "", "", outcome.n_listed + 1, 0, 0, False
        return "" if outcome.optimal else as_delimited([row], delimiter)

    return _Format(as_delimited(node_rows([]), delimiter), entries, closing)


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
    with contextlib.closing(_pages(graph, arguments)) as pages:
        for page in pages:
            texts = [outlet.format.entries(page) for outlet in outlets]
            with holding_interrupt():  # so that every outlet has whole entries, and the same ones
                for outlet, text in zip(outlets, texts, strict=True):
                    outlet.write(text)
                outcome.n_listed = page.numbers[-1]
            if not any(outlet.is_open for outlet in outlets):
                return
    outcome.biplexes = [NONE_QUALIFIES]


def _pages(graph: BipartiteGraph, arguments: dict[str, Any]) -> Generator[Page, None, None]:
    from nx_kbiplex._search.listing import Listing  # loads Numba

    given = {"containing": None, "client": None, "started": time.monotonic()} | arguments
    with Listing(*listing_question(graph, None, **given)) as listing:
        roster = None
        for batch in listing.batches():
            reader = listing.reader
            roster = roster or Roster(listing.vertices, reader.labels.take(listing.vertices))
            for first, stop in batch.part_bounds():
                listing.check_time()
                part = batch.part(first, stop)
                yield Page(
                    roster, listing.n_listed + 1, part.sizes, reader.unpack(part), reader.stats
                )
                listing.n_listed += len(part)


def _file_outlet(graph: BipartiteGraph, path: Path) -> _Outlet:
    suffix = path.suffix.lower()
    if suffix == ".json":
        return _Outlet(_JSON, path)
    is_ascii = all(str(label).isascii() for side in graph._labels for label in all_labels(side))
    encoding = "utf-8" if is_ascii else "utf-8-sig"  # Excel needs the mark
    return _Outlet(_table("\t" if suffix == ".tsv" else ","), path, encoding)
