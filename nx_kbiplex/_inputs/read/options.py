"""The options of `read_graph`, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Integral

from nx_kbiplex._input_errors import InputError, excerpt, option
from nx_kbiplex._inputs.read.formats import FORMATS

_TABLE = {"header", "skip_rows"}
_TEXT_TABLE = _TABLE | {"delimiter", "comment", "encoding"}
_ACCEPTED = {
    "edgelist": _TEXT_TABLE | {"columns"},
    "baskets": _TEXT_TABLE,
    "xlsx": _TABLE | {"columns", "sheet"},
    "parquet": {"columns"},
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

    def __post_init__(self) -> None:
        if self.format in ("csv", "tsv"):
            self.format = "edgelist"
        if self.format is not None and self.format not in FORMATS:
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

    def check_accepted_by(self, format: str) -> None:
        """Refuse an option that this format would ignore."""
        accepted = {"format", *_ACCEPTED.get(format, {"encoding"})}
        for field in fields(self):
            if field.name not in accepted and getattr(self, field.name) != field.default:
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
