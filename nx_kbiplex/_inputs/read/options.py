"""The options of `read_graph`, checked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from nx_kbiplex._input_errors import InputError, excerpt, option
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.large.cores import checked_degrees
from nx_kbiplex._inputs.read.formats import FORMATS, SHAPES
from nx_kbiplex._inputs.shared_ids import check_ids

_TEXT = {"encoding"}
_ROWS = {"header", "skip_rows"}
_CELLS = {"cells", "missing"}
_MATRIX_COLUMNS = {"index_col", "skip_columns"}
_ANY_SHAPE = {"columns", "ids"} | _CELLS | _MATRIX_COLUMNS
# The options that a kind of file accepts. A table's shape narrows them. Other formats take _TEXT.
_ACCEPTED = {
    "text": _TEXT | _ROWS | _ANY_SHAPE | {"delimiter", "comment"},
    "xlsx": _ROWS | _ANY_SHAPE | {"sheet"},
    "jsonl": _TEXT | _ANY_SHAPE,
    "mtx": _TEXT | _CELLS | {"ids"},
    **dict.fromkeys(("parquet", "feather", "npy", "npz"), _ANY_SHAPE),
}
_REFUSED_BY_SHAPE = {
    "edgelist": _CELLS | _MATRIX_COLUMNS,
    "baskets": _ANY_SHAPE,
    "lists": _ANY_SHAPE - {"ids"},
    "matrix": {"columns"},
}
_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}

AS_MATRIX = (
    f"if it is a matrix, pass {option('cells', 'present')} to make an edge of each cell that is "
    f"not missing, or {option('cells', 'nonzero')} of each that is not zero, and name any other "
    f"mark of a gap in {option('missing')}"
)
AS_EDGES = f"if each row is one edge, name its two columns in {option('columns')}"


@dataclass
class ReadOptions:
    format: str | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    delimiter: str | None = None
    comment: str | None = None
    skip_rows: int = 0
    encoding: str | None = None
    sheet: str | None = None
    ids: str | None = None
    cells: str | None = None
    missing: object = None
    index_col: Any = None
    skip_columns: Any = None
    min_degree: Any = None

    def __post_init__(self) -> None:
        check_ids(self.ids)
        self.min_degree = checked_degrees(self.min_degree)
        if self.missing is not None:
            self.missing = CellRule(missing=self.missing).markers  # it may be an iterator
        self.cell_rule()
        if self.format not in (None, "csv", "tsv", *FORMATS):
            self._refuse("format", "one of " + ", ".join(FORMATS))
        if self.columns is not None:
            expected = "two column names, or two positions counted from 0, or three with a value"
            self.columns = self._checked_columns("columns", self.columns, expected)
            if len(self.columns) not in (2, 3):
                self._refuse("columns", expected)
        if self.index_col is not None and self.index_col is not False:
            expected = "a column's name, its position counted from 0, or False"
            (self.index_col,) = self._checked_columns("index_col", [self.index_col], expected)
        if (skipped := self.skip_columns) is not None:
            skipped = [skipped] if isinstance(skipped, str | Integral) else skipped
            expected = "a list of column names, or of positions counted from 0"
            self.skip_columns = self._checked_columns("skip_columns", skipped, expected)
        if self.header is not None and not isinstance(self.header, bool):
            self._refuse("header", "True or False")
        if not _is_position(self.skip_rows):
            self._refuse("skip_rows", "a number of lines")
        for name in ("delimiter", "comment", "encoding", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                self._refuse(name, "a string")
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if not self.delimiter or set(self.delimiter) & set('"\r\n'):
                self._refuse("delimiter", "some text without quotes or line breaks")

    @property
    def shape(self) -> str | None:
        """What the rows of a table mean, if the options say so."""
        if self.format in SHAPES:
            return self.format
        if self.columns:
            return "edgelist"
        return "matrix" if self._given & (_CELLS | _MATRIX_COLUMNS) else None

    @property
    def is_ragged(self) -> bool:
        return self.format in ("lists", "baskets")

    @property
    def describes_the_text(self) -> bool:
        """Whether the user says how lines make rows, which overrules what a file declares."""
        return self.is_ragged or bool(self._given & (_ROWS | {"delimiter", "comment"}))

    @property
    def names(self) -> list[str]:
        """The names of columns that the options use, by which the header can be found."""
        given = [*(self.columns or ()), self.index_col, *(self.skip_columns or ())]
        return [name for name in given if isinstance(name, str) and name.strip("-0123456789")]

    @property
    def _given(self) -> set[str]:
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default}

    def cell_rule(self, cells: str | None = None, ignored: str = "") -> CellRule:
        """``cells`` is the default of that option."""
        return CellRule(cells if self.cells is None else self.cells, self.missing, ignored)

    def check_accepted_by(self, kind: str) -> None:
        """Refuse an option that this kind of file, or the table's shape, would ignore."""
        accepted = {"format", "min_degree", *_ACCEPTED.get(kind, _TEXT)}
        refused = _REFUSED_BY_SHAPE.get(self.shape or "", set()) - (
            _CELLS if self.columns else set()
        )
        for name in sorted(self._given):
            if name not in accepted or name in refused:
                format = (self.shape or "edgelist") if kind == "text" or name in accepted else kind
                raise InputError(f"{option(name)} does not apply to the {format} format")
            if name in _CELLS and len(self.columns or ()) == 2:
                raise InputError(
                    f"a pair of {option('columns')} does not apply to the matrix that "
                    f"{option(name)} implies; if each row has a value, name its column third"
                )

    def _checked_columns(self, name: str, columns: Any, expected: str) -> list[str | int]:
        is_ordered = name == "skip_columns" or not isinstance(columns, str | set)
        found: list[Any] = list(columns) if is_ordered and isinstance(columns, Iterable) else [None]
        if not all(isinstance(column, str) or _is_position(column) for column in found):
            self._refuse(name, expected)
        return [str(column) if isinstance(column, str) else int(column) for column in found]

    def _refuse(self, name: str, expected: str) -> None:
        raise InputError(f"{option(name)} must be {expected}, not {excerpt(getattr(self, name))}")


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 2**31
