"""Which cells of a matrix are edges: the meaning of ``cells`` and ``missing``."""

from __future__ import annotations

import re
from collections.abc import Iterable
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._input_errors import InputError, excerpt, option, warn

# What a cell holds. A dash, such as "-" or "?", means either zero or missing. A mark, such as "***"
# or "n.d.", may mean missing too, but is not known to mean no edge.
GAP, ZERO, NONZERO, DASH, MARK, TEXT = range(6)
Kinds = NDArray[np.uint8]

SHEET_ERRORS = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}
GAPS = {"", "NA", "NaN", "nan", "NAN", "N/A", "n/a", "<NA>", "NULL", "null", *SHEET_ERRORS}
_WORDS = {
    **dict.fromkeys(("false", "f", "no", "n", "absent"), ZERO),
    **dict.fromkeys(("true", "t", "yes", "y", "present", "x", "+", "✓", "✔"), NONZERO),
    **dict.fromkeys(("inf", "+inf", "-inf"), NONZERO),
    **dict.fromkeys(("-", "--", "\u2013", "\u2014", ".", "..", "?"), DASH),
}
# Digits may be grouped, and the decimal mark may be a comma.
_NUMBER = re.compile(r"[-+\u2212]?(?=[.,]?[0-9])([0-9.,'\xa0\u202f]+)([eE][-+]?[0-9]+)?%?")
_MARK = re.compile(
    r"[-\u2212\u2026.,;:*?_/|]+|NN|(?i:n[./][ad]\.?|na|nan|null|missing)"
    r"|\([A-Z]{1,2}\)|\[[a-z]\]"  # as statistical offices withhold a figure
    r"|NA[:/| ]NA|N[:/|]N"  # a genotype that lacks both alleles
)
_MAX_REMEMBERED = 2**16

WHICH_CELLS = (
    f"pass {option('cells', 'present')} if every cell that is not missing is an edge, or "
    f"{option('cells', 'nonzero')} if zeros are not edges"
)


class CellRule:
    """Sorts cells into kinds, and kinds into edges. It remembers which kinds it has met.

    Whatever matches ``ignored`` is cut out of a text cell first, such as a flag after a number.
    """

    def __init__(self, cells: object = None, missing: object = None, ignored: str = "") -> None:
        if not (cells is None or (isinstance(cells, str) and cells in ("nonzero", "present"))):
            raise InputError(
                f"{option('cells')} must be 'nonzero' or 'present', not {excerpt(cells)}"
            )
        self.is_told = cells is not None
        self.takes_present = cells == "present"
        self.markers = _as_markers(missing)
        numbers = (as_number(m) if isinstance(m, str) else m for m in self.markers)
        self.missing_numbers: set[Any] = {n for n in numbers if isinstance(n, Number)}
        self.ignored = re.compile(ignored) if ignored else None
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
            kinds *= ~np.isnan(values)  # GAP is 0. Assigning by a mask would branch on each cell
        for number in self.missing_numbers:
            kinds[values == number] = GAP
        return kinds

    def edges(self, kinds: Kinds) -> NDArray[np.bool_]:
        sought = (GAP, ZERO, DASH, MARK, TEXT) if kinds.max(initial=GAP) > NONZERO else (GAP, ZERO)
        self.met.update(kind for kind in sought if (kinds == kind).any())
        is_edge: NDArray[np.bool_] = kinds != GAP if self.takes_present else kinds == NONZERO
        return is_edge

    @property
    def met_stray_text(self) -> bool:
        return not self.met.isdisjoint((MARK, TEXT)) and not self.takes_present

    @property
    def is_ambiguous(self) -> bool:
        return not self.is_told and {GAP, ZERO} <= self.met

    @property
    def met_marks(self) -> bool:
        return not self.met.isdisjoint((DASH, MARK)) and self.takes_present

    def report_doubts(self, mark: str | None = None) -> None:
        """``mark`` is a cell that made `met_marks` true, if the caller can tell."""
        if self.is_ambiguous:
            warn(
                "the matrix has both zeros and missing values, and neither were read as edges; "
                + WHICH_CELLS
            )
        if self.met_marks:
            shown, fix = "'-', '.' or '?'", f"name it in {option('missing')}"
            if mark is not None:
                shown, fix = excerpt(mark), f"pass {self.with_marker(mark)}"
            warn(
                f"cells that hold only a mark such as {shown} were read as present; if it stands "
                f"for a missing value, {fix}"
            )

    def with_marker(self, *others: object) -> str:
        """The option that makes these gaps too."""
        markers = [*sorted(self.markers, key=str), *others]
        return option("missing", markers if markers[1:] else markers[0])

    def _kind_of_object(self, value: Any, parse_text: bool) -> int:
        if isinstance(value, str):
            kind = self.kind_of_text(value)
            return kind if parse_text or kind == GAP else MARK if kind in (DASH, MARK) else TEXT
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
        self._gaps = GAPS | {str(marker).strip() for marker in rule.markers}
        self._numbers, self._ignored = rule.missing_numbers, rule.ignored

    def __missing__(self, written: str) -> int:
        cell = written.strip()
        if self._ignored:
            cell = self._ignored.sub("", cell)
        if cell in self._gaps or (self._numbers and as_number(cell) in self._numbers):
            kind = GAP
        elif number := _NUMBER.fullmatch(cell):
            kind = NONZERO if number[1].strip("0.,") else ZERO
        else:
            kind = _WORDS.get(cell.lower(), MARK if _MARK.fullmatch(cell) else TEXT)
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
