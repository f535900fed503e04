"""Rows of text cells, from a delimited file or a sheet, and numbering the ids in them."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, filterfalse, islice

import numpy as np

from nx_kbiplex._input_errors import excerpt, warn
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.read.cells import Row
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._labels import TextLabels
from nx_kbiplex.solver.adjacency import Ids

SAMPLE_ROWS = 1000
# A wide table's sample has fewer rows, down to this many.
FEWEST_SAMPLE_ROWS = 40
_SAMPLE_CELLS = 100_000

_ROUNDED_BY_SPREADSHEET = re.compile(r"^[1-9][.,][0-9]+[eE]\+[1-9][0-9]$", re.MULTILINE)
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]")
_PLACEHOLDERS = {"na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


@dataclass
class Table:
    # Starts a new pass. Skipped lines and comments come as empty rows, so that rows keep their
    # numbers.
    rows: Callable[[], Iterator[Row]]
    # The last comment above the data, cut into cells. It may be the header.
    commented_header: Row = field(default_factory=list)
    # Where spaces separate cells, an empty cell leaves no trace and shifts the later ones.
    spaced: bool = False
    # The text and its delimiter, if each line is a row, with no comments to consider.
    plain: tuple[Text, str] | None = None
    # Whether the first row is known to be the header, as in a file with typed columns.
    starts_with_names: bool = False

    @cached_property
    def sample(self) -> dict[int, Row]:
        """The first rows that are not blank, stripped, by their position from 0."""
        found: dict[int, Row] = {}
        n_cells = 0
        for i, row in enumerate(self.rows()):
            if any(cells := [cell.strip() for cell in row]):
                found[i] = cells
                n_cells += len(cells)
                if len(found) >= (FEWEST_SAMPLE_ROWS if n_cells > _SAMPLE_CELLS else SAMPLE_ROWS):
                    break
        return found


class IdColumn:
    """Numbers the ids of one column in order of first appearance."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        self._codes = array("i")

    def extend(self, cells: Iterable[str]) -> None:
        self._codes.fromlist(list(map(self._numbers.__getitem__, cells)))

    def finish(self) -> Coded:
        codes, labels = np.asarray(self._codes), list(self._numbers)
        if (empty := self._numbers.get("")) is not None:
            del labels[empty]
            codes = np.where(codes == empty, -1, codes - (codes > empty))
        return text_column(codes, labels)


def code_texts(cells: Iterable[str]) -> Coded:
    column = IdColumn()
    column.extend(cells)
    return column.finish()


def text_column(codes: Ids, ids: Row) -> Coded:
    """Keep the ids as they are written, and say if some may not be what they seem."""
    lines = "\n".join(ids)
    if "+" in lines and (rounded := _ROUNDED_BY_SPREADSHEET.search(lines)):
        warn(
            f"the id {excerpt(rounded[0])} looks rounded by a spreadsheet, so different ids "
            "may have merged; export the column again as text"
        )
    if not lines.isascii():
        _warn_of_look_alikes(ids)
    words = list(islice(filterfalse(str.isdecimal, ids), 2))
    if len(ids) > 20 and len(words) == 1 and words[0].lower() in _PLACEHOLDERS:
        warn(
            f"{excerpt(words[0])} was read as a node, among ids that are numbers; if it stands "
            "for a missing id, empty those cells"
        )
    return codes, TextLabels(ids)


def _warn_of_look_alikes(ids: Row) -> None:
    seen: dict[str, str] = {}
    for written in ids:
        look = unicodedata.normalize("NFKC", _INVISIBLE.sub("", written))
        if (other := seen.setdefault(look, written)) != written:
            warn(
                f"the ids {other[:40]!a} and {written[:40]!a} look alike, and were read as two "
                "nodes; if they are one, spell them the same"
            )
            return
