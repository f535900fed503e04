"""Numbering a column of ids, which stay as they are written."""

from __future__ import annotations

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import count, filterfalse, islice
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import excerpt, warn
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._inputs.frames import code_arrow, nested_values
from nx_kbiplex._labels import HostLabels, TextLabels
from nx_kbiplex.solver.adjacency import Ids

_ROUNDED_BY_SPREADSHEET = re.compile(r"^[1-9][.,][0-9]+[eE]\+[1-9][0-9]$", re.MULTILINE)
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]")
_PLACEHOLDERS = {"na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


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
    warn_of_odd_ids(ids)
    return codes, TextLabels(ids)


def warn_of_odd_ids(ids: Row) -> None:
    """Ids stay as they are written, so say if some may not be what they seem."""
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


def code_typed(column: Any, name: str) -> Coded:
    """Number an Arrow array or a list, whose ids keep their types."""
    if not isinstance(column, list):
        return code_arrow(column, name)
    numbers: dict[Hashable, int] = {}
    try:
        codes = [-1 if v is None or v != v else numbers.setdefault(v, len(numbers)) for v in column]
    except TypeError as error:
        raise nested_values(name) from error
    if all(isinstance(label, str) for label in numbers):
        return text_column(np.array(codes, dtype=np.int32), list(map(str, numbers)))
    return np.array(codes, dtype=np.int32), HostLabels(list(numbers))
