"""Cells that pass for values and may mark gaps, such as -9 or ND. Only the user can know."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from itertools import filterfalse, islice

from nx_kbiplex._input_errors import listing
from nx_kbiplex._inputs.cell_values import ZERO, CellRule
from nx_kbiplex._inputs.cells import MARKED_NUMBER, MOST_CODES, PLAIN_ZERO, Column
from nx_kbiplex._inputs.column_names import has_digit

_ABBREVIATION = re.compile(r"[A-Z]{2,6}[0-9]?")
_COLUMNS_TO_TELL_AN_ABBREVIATION = 10
_USUAL_MARKERS = {sign * (10**digits - 1) for sign in (1, -1) for digits in (2, 3, 4, 5)}
_WHOLE_MARKER = re.compile(r"\0(9{2,5}|-[0-9]{1,15})(?:[.,]0*)?(?=\0)")
_NINES = re.compile(r"-9+\.9+(?=\0)")
_MOST_MARKERS = 3  # in one column
_MARKER_DISTANCE = 5  # times the next largest value
_HIGHEST_NEGATIVE_MARKER = -9
_ZERO = re.compile(f"\0{PLAIN_ZERO}\0")
_LEAST_DETECTED, _MOST_JUDGED_FOR_ZEROS = 10, 10


def marker_doubts(columns: list[Column], rule: CellRule) -> list[str]:
    """Of cells that were read as edges, and may stand for gaps."""
    found: int | str | None = _odd_number(columns, rule) or _odd_nines(columns, rule)
    mixed = list(filter(_has_odd_words, columns)) if rule.takes_present else []
    doubts = []
    if words := _row_of_words(mixed, len(columns)):
        doubts.append(
            f"a row holds words such as {listing(words)} among numbers, and was read as data; "
            "remove any rows that describe the columns"
        )
    else:
        found = found or _odd_word(mixed) or _odd_zero(columns, rule)
    markers = [] if found is None else [found]
    if rule.takes_present and not (markers or words):
        markers = _odd_abbreviations(columns)
    if markers:
        fix = rule.with_marker(*markers)
        doubts.append(
            f"cells of {listing(markers)} were read as edges; if they are gaps, pass {fix}"
        )
    return doubts


def _odd_nines(columns: list[Column], rule: CellRule) -> str | None:
    """A -9.99 or the like that comes again, and is far below the rest of its column."""
    for column in columns:
        for cell in dict.fromkeys(_NINES.findall(column.joined)):
            others = column.numbers - rule.missing_numbers - {float(cell)}
            is_far = float(cell) < _MARKER_DISTANCE * min(others, default=0)
            if is_far and float(cell) not in rule.missing_numbers and column.cells.count(cell) > 1:
                return str(cell)
    return None


def _has_odd_words(column: Column) -> bool:
    """Whether it has words among measurements, which are too varied to be codes."""
    if not column.texts:
        return False
    if len(column.texts) == len(column.filled) or not column.numbers:
        texts = set(column.texts) if len(column.values) > MOST_CODES else ()
        return len([*islice(filterfalse(MARKED_NUMBER.fullmatch, texts), 2)]) == 1
    has_fractions = any(number % 1 for number in column.numbers)
    return len(column.numbers) > (_MOST_MARKERS if has_fractions else MOST_CODES)


def _row_of_words(mixed: list[Column], n_columns: int) -> list[str]:
    """The words of a row that has several, in most columns, where other rows have numbers."""
    if not 2 * len(mixed) > n_columns > 2:
        return []
    texts = [set(column.texts) for column in mixed]
    for row in zip(*(column.cells for column in mixed), strict=True):
        words = [cell for cell, own in zip(row, texts, strict=True) if cell in own]
        is_worded = 2 * len(words) > n_columns and not any(map(MARKED_NUMBER.fullmatch, words))
        if is_worded and len(set(words)) > 1:
            return list(dict.fromkeys(words))
    return []


def _odd_word(mixed: list[Column]) -> str | None:
    """A word such as ND that comes again among measurements."""
    words: Counter[str] = Counter()
    for column in mixed:
        if len({*filterfalse(MARKED_NUMBER.fullmatch, set(column.texts))}) <= _MOST_MARKERS:
            words.update(filterfalse(has_digit, column.texts))
    return next((word for word, n_cells in words.most_common(1) if n_cells > 1), None)


def _odd_abbreviations(columns: list[Column]) -> list[int | str]:
    """Capitals such as LNF in many columns of numbers, even if those are a few codes."""
    mixed = (c for c in columns if c.texts and not c.is_worded and c.numbers)
    uses = Counter(word for c in mixed for word in filter(_ABBREVIATION.fullmatch, set(c.texts)))
    is_common = max(uses.values(), default=0) >= _COLUMNS_TO_TELL_AN_ABBREVIATION
    return [*sorted(uses)] if is_common and len(uses) <= MOST_CODES else []


def _odd_zero(columns: list[Column], rule: CellRule) -> int | None:
    """Zeros far below all other values, as programs write for what an instrument did not detect."""
    if not rule.takes_present or rule.kind_of_text("0") != ZERO:
        return None
    judged = columns[:: 1 + len(columns) // _MOST_JUDGED_FOR_ZEROS]
    holders = [c.numbers for c in judged if _ZERO.search(c.joined) and len(c.numbers) > MOST_CODES]
    n_far = sum(min(numbers - {0}) >= _LEAST_DETECTED for numbers in holders)
    return 0 if 2 * n_far > max(len(judged), _MOST_MARKERS) else None


def _odd_number(columns: list[Column], rule: CellRule) -> int | None:
    """A 99 that lies far from every other value, or a -200 among positive ones."""
    if rule.markers and not rule.missing_numbers:
        return None
    holders: dict[int, list[Column]] = {}
    for column in (c for c in columns if "-" in c.joined or "\x0099" in c.joined):
        for number in {*map(int, _WHOLE_MARKER.findall(column.joined))} - rule.missing_numbers:
            holders.setdefault(number, []).append(column)

    def others_all(marker: int, test: Callable[[float], bool]) -> bool:
        """Most tables fail in their first column, so the others' numbers are never parsed."""
        known = {0, marker, *rule.missing_numbers}
        are_others = any(column.numbers - known for column in columns)
        return are_others and all(all(map(test, column.numbers - known)) for column in columns)

    far = max(holders, key=abs, default=0)
    if far in _USUAL_MARKERS and others_all(far, lambda n: _MARKER_DISTANCE * abs(n) <= abs(far)):
        return far
    if (low := min(holders, default=0)) > _HIGHEST_NEGATIVE_MARKER:
        return None
    rests = [column.numbers - rule.missing_numbers - {low} for column in holders[low]]
    n_positive = sum(min(rest, default=-1) >= 0 for rest in rests)
    is_among_positives = 2 * n_positive > max(2, len(rests))
    return low if is_among_positives and others_all(low, lambda n: n > low) else None
