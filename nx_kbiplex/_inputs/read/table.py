"""A table as the sniffer sees it: rows of text cells, whatever kind of file they come from."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.cell_values import CellRule, Kinds
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.read.layout import Layout
from nx_kbiplex._inputs.read.source import Part, naming
from nx_kbiplex._inputs.read.text import Text

SAMPLE_ROWS = 1000
# A wide table's sample has fewer rows, down to this many.
FEWEST_SAMPLE_ROWS = 40
_SAMPLE_CELLS = 100_000

TOO_SMALL = "the file holds no edges: it needs two columns and a row"


@dataclass
class Table:
    # Starts a new pass. Skipped lines and comments come as empty rows, so that rows keep their
    # numbers.
    rows: Callable[[], Iterator[Row]]
    # Rows are read late, so this is what turns a library's errors into ours.
    guard: Callable[[], AbstractContextManager[Any]] = nullcontext
    start: int = 0  # the rows above it are known to be neither a header nor data

    # Only for delimited text.
    delimiter: str | None = None
    commented_header: Row = field(default_factory=list)  # the last comment above the data
    is_networkx_adjlist: bool = False
    plain: Text | None = None  # the text, if each line is a row and none is a comment
    pieces: Callable[[Layout], Iterator[Piece]] | None = None  # if it is not held at once
    layout: Layout | None = None  # if that was needed to choose how to read it

    names: Row | None = None  # if the file declares them, and then its rows are all data
    header_row: int | None = None  # where it does so, from 1

    # Only for typed tables.
    columns: Callable[[list[int]], list[Any]] | None = None  # whole, as Arrow arrays or lists
    batches: Callable[[list[int], int], Iterator[list[Any]]] | None = None  # of so many rows
    n_rows: int = 0
    with_nulls: Set[str] = frozenset()  # the names, as far as known without reading
    n_index: int = 0  # a pandas index comes first here, as it does in a text file
    stored_at: Sequence[int] = ()  # each column's position in the file, by which users know it

    @cached_property
    def sample(self) -> dict[int, Row]:
        """The first rows that are not blank, stripped, by their position from 0."""
        found: dict[int, Row] = {}
        n_cells = 0
        for i, row in islice(enumerate(self.rows()), self.start, None):
            if any(cells := list(map(str.strip, row))):
                found[i] = cells
                n_cells += len(cells)
                if len(found) >= (FEWEST_SAMPLE_ROWS if n_cells > _SAMPLE_CELLS else SAMPLE_ROWS):
                    break
        return found


class Piece(NamedTuple):
    """A stretch of one part's lines."""

    table: Table
    part: Part
    is_one_of_several: bool
    n_lines_before: int
    start: int  # the position of its first row of data

    def rows(self) -> Iterator[Row]:
        """With the values of its partition's keys as more cells."""
        values = [value or "" for _, value in self.part.keys]
        rows = self.table.rows()
        return (row + values if any(row) else row for row in rows) if values else rows

    @contextmanager
    def guard(self) -> Iterator[None]:
        with naming(self.part, self.is_one_of_several, self.n_lines_before), self.table.guard():
            yield


def typed_table(
    names: Row,
    n_rows: int,
    columns: Callable[[list[int]], list[Any]],
    batches: Callable[[list[int], int], Iterator[list[Any]]],
    index: Sequence[int] = (),
) -> Table:
    """``index`` is pandas'."""
    if len(names) < 2 or not n_rows:
        raise InputError(TOO_SMALL)
    order = [*index, *(i for i in range(len(names)) if i not in index)]

    def rows() -> Iterator[Row]:
        for batch in batches(order, min(SAMPLE_ROWS, 2 * _SAMPLE_CELLS // len(order) + 1)):
            yield from map(list, zip(*map(_as_text, batch), strict=True))

    table = Table(rows, names=[names[i] for i in order], n_rows=n_rows, stored_at=order)
    table.columns = lambda positions: columns([order[i] for i in positions])
    table.batches = lambda positions, size: batches([order[i] for i in positions], size)
    table.n_index = len(index)
    return table


def table_in_memory(names: Row, columns: list[Any], index: Sequence[int] = ()) -> Table:
    n_rows = len(columns[0]) if columns else 0

    def batches(chosen: list[int], size: int) -> Iterator[list[Any]]:
        return ([columns[i][at : at + size] for i in chosen] for at in range(0, n_rows, size))

    return typed_table(names, n_rows, lambda chosen: [columns[i] for i in chosen], batches, index)


def kinds_of(column: Any, rule: CellRule) -> Kinds:
    if not isinstance(column, list):
        is_number = re.fullmatch(r"u?int\d+|float|double", str(column.type))
        if is_number or (str(column.type) == "bool" and not column.null_count):
            return rule.kinds(column.to_numpy(zero_copy_only=False))  # with NaN for null
    return rule.kinds(np.fromiter(as_list(column), object, len(column)), parse_text=True)


def as_list(column: Any) -> list[Any]:
    return column if isinstance(column, list) else list(column.to_pylist())


def _as_text(column: Any) -> Row:
    if not isinstance(column, list):
        with suppress(ValueError, NotImplementedError):
            return list(column.cast("string").fill_null("").to_pylist())
    return ["" if value is None else str(value) for value in as_list(column)]
