"""The options of `read_graph`, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral

from nx_kbiplex._input_errors import InputError, excerpt, option
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.read.formats import FORMATS, SHAPES
from nx_kbiplex._inputs.shared_ids import check_ids

_TEXT = {"encoding"}
_ROWS = {"header", "skip_rows"}
_CELLS = {"cells", "missing"}
_ANY_SHAPE = {"columns", "ids"} | _CELLS
# The options that a kind of file accepts. A table's shape narrows them. Other formats take _TEXT.
_ACCEPTED = {
    "text": _TEXT | _ROWS | _ANY_SHAPE | {"delimiter", "comment"},
    "xlsx": _ROWS | _ANY_SHAPE | {"sheet"},
    "jsonl": _TEXT | _ANY_SHAPE,
    "mtx": _TEXT | _CELLS | {"ids"},
    **dict.fromkeys(("parquet", "feather", "npy", "npz"), _ANY_SHAPE),
}
_REFUSED_BY_SHAPE = {
    "edgelist": _CELLS,
    "baskets": _ANY_SHAPE,
    "lists": _CELLS | {"columns"},
    "matrix": {"columns"},
}
_DELIMITER_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}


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

    def __post_init__(self) -> None:
        check_ids(self.ids)
        if self.missing is not None:
            self.missing = CellRule(missing=self.missing).markers  # it may be an iterator
        self.cell_rule()
        if self.format not in (None, "csv", "tsv", *FORMATS):
            self._refuse("format", "one of " + ", ".join(FORMATS))
        if self.columns is not None:
            self.columns = self._checked_columns(self.columns)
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
        if self.cells is not None or self.missing is not None:
            return "matrix"
        return "edgelist" if self.columns else None

    def cell_rule(self) -> CellRule:
        return CellRule(self.cells, self.missing)

    def check_accepted_by(self, kind: str) -> None:
        """Refuse an option that this kind of file, or the table's shape, would ignore."""
        accepted = {"format", *_ACCEPTED.get(kind, _TEXT)}
        for field in fields(self):
            if getattr(self, field.name) == field.default:
                continue
            if field.name not in accepted:
                format = (self.shape or "edgelist") if kind == "text" else kind
            elif field.name in _REFUSED_BY_SHAPE.get(self.shape or "", ()):
                format = str(self.shape)
            else:
                continue
            raise InputError(f"{option(field.name)} does not apply to the {format} format")

    def _checked_columns(self, columns: Sequence[str | int]) -> list[str | int]:
        is_pair = not isinstance(columns, str | set) and hasattr(columns, "__len__")
        if not (is_pair and len(columns) == 2) or not all(
            isinstance(column, str) or _is_position(column) for column in columns
        ):
            self._refuse("columns", "two column names, or two positions counted from 0")
        return [column if isinstance(column, str) else int(column) for column in columns]

    def _refuse(self, name: str, expected: str) -> None:
        raise InputError(f"{option(name)} must be {expected}, not {excerpt(getattr(self, name))}")


def _is_position(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 2**31
