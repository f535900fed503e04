"""What the sniffer decides about a table, and what a reader returns."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, excerpt, listing, option
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.cells import Column, Row, cell_at, filled, transposed, used_width
from nx_kbiplex._inputs.totals import names_total

_MAX_NAMES_LENGTH = 100  # of advice by name; beyond that, ranges of positions are shorter


class Role(Enum):
    TOP = auto()  # the ids of an edge list's sides, or the first cell of a list
    BOTTOM = auto()
    VALUE = auto()  # says which rows of an edge list are edges
    WEIGHT = auto()  # would be the value, and is only checked for gaps
    LABEL = auto()  # names the rows of a matrix
    DATA = auto()  # a matrix's bottom node
    SKIPPED = auto()
    EMPTY = auto()


class Guess(NamedTuple):
    answer: bool
    is_sure: bool = True


@dataclass
class Layout:
    shape: str
    rule: CellRule
    delimiter: str | None
    start: int  # the position of the first row of data
    width: int
    sample: list[Row]  # the first rows of data
    names: Row | None = None  # one for each column
    header_row: int | None = None  # from 1; None also if the names are in a comment or a schema
    roles: list[Role] = field(default_factory=list)
    stored_at: Sequence[int] = ()  # this and the next as in `Table`
    n_index: int = 0
    known_as: str | None = None
    doubts: list[str] = field(default_factory=list)  # each names the option that settles it

    # Only for a matrix: the data columns that look like ids, notes or dates.
    annotations: list[int] = field(default_factory=list)

    # Only for an edge list.
    is_first_row_open: bool = False  # it may be a header or counts, as only all the ids can tell
    if_uneven: str | None = None  # the advice on a row of another length; None accepts it
    has_networkx_marks: bool = False

    # Only for lists and baskets.
    split: Callable[[Row], Row] = list  # cuts what the delimiter left joined
    count_at: int | None = None  # the cell that counts the cells after it

    @property
    def spaced(self) -> bool:
        """Where spaces separate cells, an empty cell leaves no trace and shifts the later ones."""
        return self.delimiter is not None and not self.delimiter.strip(" ")

    def positions(self, *roles: Role) -> list[int]:
        """The columns with these roles, role by role."""
        return [i for wanted in roles for i, role in enumerate(self.roles) if role is wanted]

    @property
    def edge_columns(self) -> list[int]:
        """An edge list's two sides, and then any column of values or weights."""
        return self.positions(Role.TOP, Role.BOTTOM, Role.VALUE, Role.WEIGHT)

    @property
    def left_out(self) -> list[int]:
        unread = self.positions(Role.SKIPPED, Role.WEIGHT)
        return sorted(i for i in unread if self.columns[i].is_used)

    def name_of(self, position: int) -> str | int:
        return cell_at(self.names or [], position) or position

    @property
    def body(self) -> list[Row]:
        """The sample, less what may be a row of totals."""
        is_total = len(self.sample) > 2 and any(map(names_total, filled(self.sample[-1])[:1]))
        return self.sample[: -1 if is_total else None]

    @cached_property
    def columns(self) -> list[Column]:
        rows = self.body
        longest = 2 if self.shape == "matrix" and self.width > 2 else 1  # with a footnote's number
        while len(rows) > 2 and used_width(rows[-1]) <= longest and _is_note(rows[-1]):
            rows.pop()
        columns = enumerate(transposed(rows, self.width))
        return [Column(i, cell_at(self.names or [], i), cells, self.rule) for i, cells in columns]

    def find(self, given: Iterable[str | int]) -> list[int]:
        """The columns that a user means, by name, position, or a range like 1-4 or 1960-1989."""
        widest = max(self.width, *map(len, self.sample))
        width, found = self.width if self.shape == "matrix" else widest, list[int]()
        for column in given:
            ends = re.fullmatch(r"([0-9]{1,10})(?:-([0-9]{1,10}))?", str(column))
            if isinstance(column, str) and (named := self._named(column)):
                found += named
            elif not ends:
                there = f"there are: {listing(self.names)}" if self.names else "there is no header"
                raise InputError(f"there is no column {excerpt(column)}; {there}")
            elif int(ends[1]) <= (last := int(ends[2] or ends[1])) < width:
                found += map((self.stored_at or range(width)).index, range(int(ends[1]), last + 1))
            elif ends[2] and len(span := self._named(ends[1]) + self._named(ends[2])) == 2:
                found += range(min(span), max(span) + 1)
            else:
                raise InputError(
                    f"there is no column {column}; positions run from 0 to {width - 1}"
                )
        return found

    def _named(self, column: str) -> list[int]:
        for plain in (str, plain_name):
            found = [i for i, name in enumerate(self.names or ()) if plain(name) == plain(column)]
            if len(found) > 1:
                raise InputError(f"several columns are named {excerpt(column)}; give positions")
            if found:
                break
        return found

    def advise(self, name: str, positions: Sequence[int]) -> str:
        """The option ``name``, with a value that picks these columns."""
        if not positions:
            return option(name, False)
        names, taken = [cell_at(self.names or [], i) for i in positions], self.names or []
        is_named = all(each and taken.count(each) == 1 for each in names)
        if is_named and len("".join(names)) <= _MAX_NAMES_LENGTH:
            return option(name, names[0] if name == "index_col" else names)
        numbers = [self.stored_at[i] if self.stored_at else i for i in positions]
        by_run = groupby(enumerate(numbers), lambda p: p[1] - p[0] * (name == "skip_columns"))
        runs = [[number for _, number in run] for _, run in by_run]
        # To the command, a lone number is a name first.
        words = [f"{r[0]}-{r[-1]}" if r[1:] or str(r[0]) in taken else str(r[0]) for r in runs]
        return option(name, numbers[0] if name == "index_col" else numbers, ",".join(words))

    def advise_leaving_out(self, positions: Iterable[int]) -> str:
        """The options that skip these columns too, with other labels if the rows need them."""
        unwanted = {*positions, *self.annotations, *self.positions(Role.SKIPPED)}
        labels, fixes = self.positions(Role.LABEL), []
        label = self.columns[labels[0]] if labels and labels[0] not in unwanted else None
        if not (label and (label.is_distinct or label.is_key)):
            others = (i for i in sorted(unwanted) if self.roles[i] is Role.DATA)
            keys = [i for i in others if self.columns[i].is_key][:1]
            fixes += [self.advise("index_col", keys)] if keys or labels else []
            unwanted = unwanted.union(labels).difference(keys)
        fixes += [self.advise("skip_columns", sorted(unwanted))] if unwanted else []
        return " and ".join(fixes)


def _is_note(row: Row) -> bool:
    last = row[used_width(row) - 1]
    return " " in last or last.endswith(":") or "://" in last


def plain_name(name: str) -> str:
    return name.strip().lstrip("#% ").lower()


class Reading(NamedTuple):
    """A graph, and how it was read."""

    graph: BipartiteGraph
    format: str = ""
    layout: Layout | None = None  # only for a table
    # The file's header and its own cells for these nodes, if it can be read again by node.
    subtable: Callable[[Set[Any], Set[Any]], list[Row]] | None = None
    n_rows: int | None = None  # only for an edge list
    n_parts: int = 1

    @property
    def columns(self) -> tuple[str | int, ...] | None:
        """An edge list's two sides, by name, or else by position."""
        if self.layout is None or self.layout.shape != "edgelist":
            return None
        return tuple(map(self.layout.name_of, self.layout.positions(Role.TOP, Role.BOTTOM)))
