"""Which cells of a matrix are edges: the meaning of ``cells`` and ``missing``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._input_errors import InputError, excerpt, option, warn

# What a cell holds. A dash is a mark such as "-" or "?", which may mean either zero or missing.
GAP, ZERO, NONZERO, DASH, TEXT = range(5)
Kinds = NDArray[np.uint8]

SHEET_ERRORS = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}
_GAPS = {"", "NA", "NaN", "nan", "NAN", "N/A", "n/a", "<NA>", "NULL", "null", *SHEET_ERRORS}
_WORDS = {
    **dict.fromkeys(("false", "f", "no", "n", "absent"), ZERO),
    **dict.fromkeys(("true", "t", "yes", "y", "present", "x", "+", "✓", "✔"), NONZERO),
    **dict.fromkeys(("inf", "+inf", "-inf"), NONZERO),
    **dict.fromkeys(("-", "--", "\u2013", "\u2014", ".", "..", "?"), DASH),
}
# Digits may be grouped, and the decimal mark may be a comma.
_NUMBER = re.compile(r"[-+\u2212]?(?=[.,]?[0-9])([0-9.,'\xa0\u202f]+)([eE][-+]?[0-9]+)?%?")
_MAX_REMEMBERED = 2**16

WHICH_CELLS = (
    f"pass {option('cells', 'present')} if every cell that is not missing is an edge, or "
    f"{option('cells', 'nonzero')} if zeros are not edges"
)


class CellRule:
    """Sorts cells into kinds, and kinds into edges. It remembers which kinds it has met."""

    def __init__(self, cells: object = None, missing: object = None) -> None:
        if not (cells is None or (isinstance(cells, str) and cells in ("nonzero", "present"))):
            raise InputError(
                f"{option('cells')} must be 'nonzero' or 'present', not {excerpt(cells)}"
            )
        self.is_told = cells is not None
        self.takes_present = cells == "present"
        self.markers = _as_markers(missing)
        numbers = (as_number(m) if isinstance(m, str) else m for m in self.markers)
        self.missing_numbers: set[Any] = {n for n in numbers if isinstance(n, Number)}
        self.met: set[int] = set()
        self.kind_of_text = _Remembered(self).__getitem__

    def kinds(self, values: NDArray[Any], *, parse_text: bool = False) -> Kinds:
        """The kind of each value. Text stays text, unless it is missing or ``parse_text``."""
        if values.dtype.kind in "mM":
            values = values.astype(f"{values.dtype.kind}8[us]")  # finer ones list as integers
        if values.dtype.kind not in "biufc":
            found = (self._kind_of_object(value, parse_text) for value in values.ravel().tolist())
            return np.fromiter(found, np.uint8, values.size).reshape(values.shape)
        kinds: Kinds = (values != 0).view(np.uint8) + np.uint8(ZERO)
        if values.dtype.kind in "fc":
            kinds[np.isnan(values)] = GAP
        for number in self.missing_numbers:
            kinds[values == number] = GAP
        return kinds

    def edges(self, kinds: Kinds) -> NDArray[np.bool_]:
        self.met.update(kind for kind in (GAP, ZERO, DASH, TEXT) if (kinds == kind).any())
        is_edge: NDArray[np.bool_] = kinds != GAP if self.takes_present else kinds == NONZERO
        return is_edge

    @property
    def met_stray_text(self) -> bool:
        return TEXT in self.met and not self.takes_present

    @property
    def is_ambiguous(self) -> bool:
        return not self.is_told and {GAP, ZERO} <= self.met

    def report_doubts(self) -> None:
        if self.is_ambiguous:
            warn(
                "the matrix has both zeros and missing values, and neither were read as edges; "
                + WHICH_CELLS
            )
        if self.takes_present and DASH in self.met:
            warn(
                "cells that hold only a mark such as '-', '.' or '?' were read as present; if it "
                f"stands for a missing value, name it in {option('missing')}"
            )

    def _kind_of_object(self, value: Any, parse_text: bool) -> int:
        if isinstance(value, str):
            kind = self.kind_of_text(value)
            return kind if parse_text or kind == GAP else TEXT
        # By name, since pandas may not be installed.
        if value is None or type(value).__name__ in ("NAType", "NaTType"):
            return GAP
        if isinstance(value, Number | np.bool_):
            if value != value or value in self.missing_numbers:
                return GAP
            return NONZERO if value else ZERO
        is_marker = self.markers and type(value).__hash__ is not None and value in self.markers
        return GAP if is_marker else TEXT


class _Remembered(dict[str, int]):
    """The kind of each text. A matrix has few distinct cells, so most need only a look-up."""

    def __init__(self, rule: CellRule) -> None:
        self._gaps = _GAPS | {str(marker).strip() for marker in rule.markers}
        self._numbers = rule.missing_numbers

    def __missing__(self, written: str) -> int:
        cell = written.strip()
        if cell in self._gaps or (self._numbers and as_number(cell) in self._numbers):
            kind = GAP
        elif number := _NUMBER.fullmatch(cell):
            kind = NONZERO if number[1].strip("0.,") else ZERO
        else:
            kind = _WORDS.get(cell.lower(), TEXT)
        if len(self) < _MAX_REMEMBERED:
            self[written] = kind
        return kind


def as_number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell.strip()) else None
    except ValueError:
        return None


def _as_markers(missing: Any) -> set[Any]:
    is_several = isinstance(missing, Iterable) and not isinstance(missing, str | bytes)
    try:
        markers = set(missing if is_several else [missing]) - {None}
    except TypeError:
        raise InputError(
            f"{option('missing')} must be a value or a list of values, not {excerpt(missing)}"
        ) from None
    return {marker.item() if isinstance(marker, np.number) else marker for marker in markers}
