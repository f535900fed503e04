"""A matrix's columns that hold no measurements, but ids, notes or dates.

Such a column is nearly always complete, so read as data it would be in every answer. But only
the user can know, so it is a doubt. Categories, as in a survey, are data.
"""

from __future__ import annotations

import re
from itertools import takewhile
from typing import Any

import numpy as np

from nx_kbiplex._input_errors import listing, warn
from nx_kbiplex._inputs.cell_values import CellRule
from nx_kbiplex._inputs.cells import (
    DATE,
    MARKED_NUMBER,
    MOST_CODES,
    NEARLY_ALL,
    Column,
    is_rising,
)
from nx_kbiplex._inputs.column_names import (
    names_code,
    names_id,
    names_note,
    names_period,
    names_place,
    names_time,
)
from nx_kbiplex._inputs.totals import names_summary

_FEWEST_ROWS = 4
_CELLS_TO_TELL_IDS, _CELLS_TO_TELL_NUMERIC_IDS = 5, 20
DISTINCT_SHARE = 0.8  # of a column of ids or notes
_FEWEST_PERIODS = 5
_FEWEST_COUNTS, _FEWEST_MEASURES, _FEWEST_CALLS, _FEWEST_GENOTYPES = 10, 10, 30, 6  # columns
_LONGEST_CALL = 3  # such as H, AB or A/G
_DIGITS_OF_AN_ID = 6
_MOST_CATEGORIES = 60
_MOST_FREE_TEXT = 0.75  # of the columns; if more hold free text, that is the data
_MOST_BLANKS = 0.1  # in a column of numeric ids
_SPARSE = 0.4  # the share of zeros and gaps in a table of counts
_FRAME_ROWS, _FRAME_EDGE, _FRAME_TEXTS = 100, 6, 200

_TIME = re.compile(DATE.pattern + r"|\d\d?:\d\d(:\d\d.*| ?[AaPp][Mm])?")
_GENOTYPE = re.compile(r"[ACGT]([/|: ]?[ACGT])?|\d{1,3}[/|:]\d{1,3}")


def find_annotations(columns: list[Column], rule: CellRule) -> list[Column]:
    columns = [column for column in columns if column.is_used]  # rows may end in a delimiter
    if len(columns) < 2 or len(columns[0].cells) < _FEWEST_ROWS:
        return []
    texts = set(filter(_holds_text, columns))
    free = set(filter(_is_free_text, texts))
    found = free if len(free) <= _MOST_FREE_TEXT * len(columns) else set()
    found.update(filter(_is_named_or_dated, texts))
    periods = [i for i, column in enumerate(columns) if names_period(column.name)]
    if len(periods) >= _FEWEST_PERIODS:  # then what stands beside the years describes the rows
        after = [c for c in columns[periods[-1] + 1 :] if c.name and not names_summary(c.name)]
        for beside in (columns[: periods[0]], after):
            if len(beside) < len(periods):
                found.update(c for c in beside if not c.name.lstrip("X").isdecimal())
    found.update(_before_numbered(columns))
    for inward in (columns, columns[::-1]):
        edge = set(takewhile(lambda c: c in texts or _is_numeric_id(c, columns), inward))
        # Beside a block of numbers, text that never varies is no category.
        is_beside_numbers = texts <= edge | found and len(edge) < NEARLY_ALL * len(columns)
        found |= {c for c in edge if c not in texts or (is_beside_numbers and len({*c.cells}) == 1)}
        found.update(_numbers_beside_calls(inward, texts), _words_beside_measures(inward))
        found.update(_beside_genotypes(inward))
        if not rule.takes_present:  # with which they may be a survey's categories
            found.update(_numbers_beside_counts([c for c in inward if c not in texts]))
    return [column for column in columns if column in found] if len(found) < len(columns) else []


def _before_numbered(columns: list[Column]) -> list[Column]:
    """A few named columns before many that have only numbers, as motions or statements do."""
    named = list(takewhile(lambda column: not column.name.isdecimal(), columns))
    rest = columns[len(named) :]
    is_block = len(rest) >= max(_FEWEST_COUNTS, 2 * len(named))
    return named if is_block and all(column.name.isdecimal() for column in rest) else []


def _numbers_beside_counts(inward: list[Column]) -> list[Column]:
    """Outer columns with no zero or gap, such as a site's depth, beside 0s and 1s or few counts."""
    edge = list(takewhile(lambda c: not (c.is_binary or c.blank_share), inward))
    rest = inward[len(edge) :]
    if not edge or len(rest) < _FEWEST_COUNTS:
        return []
    if not all(column.is_binary for column in rest):
        while edge and not edge[-1].has_fractions:  # a common species has no zero either
            edge.pop()
        are_counts = edge and all(column.is_whole for column in rest)
        if not are_counts or sum(c.blank_share for c in rest) < _SPARSE * len(rest):
            return []
    return [column for column in edge if not names_summary(column.name)]


def _numbers_beside_calls(inward: list[Column], texts: set[Column]) -> list[Column]:
    """Outer columns, such as positions or traits, if the many others all hold genotype calls."""
    edge = list(takewhile(lambda column: column not in texts, inward))
    rest = inward[len(edge) :]
    are_calls = (c in texts and max(map(len, c.texts), default=0) <= _LONGEST_CALL for c in rest)
    is_block = edge and len(rest) >= max(_FEWEST_CALLS, len(edge)) and all(are_calls)
    return [column for column in edge if column.numbers] if is_block else []


def _beside_genotypes(inward: list[Column]) -> list[Column]:
    """Outer columns of any other kind, if several that spell out their alleles follow."""
    edge = list(takewhile(lambda c: not _holds_genotypes(c), inward[: len(inward) // 2]))
    judged = inward[len(edge) : len(edge) + _FEWEST_GENOTYPES]
    is_block = edge and sum(map(_holds_genotypes, judged)) == _FEWEST_GENOTYPES
    return [column for column in edge if column.texts or column.numbers] if is_block else []


def _holds_genotypes(column: Column) -> bool:
    return bool(column.texts) and all(map(_GENOTYPE.fullmatch, column.texts))


def _words_beside_measures(inward: list[Column]) -> list[Column]:
    """Columns of words, such as a class, in the outer third, if many measurements follow."""
    n_outer = len(inward) // 3
    if any(map(_has_only_words, inward[n_outer:])):
        return []
    words = list(filter(_has_only_words, inward[:n_outer]))
    judged = inward[inward.index(words[-1]) :][: 2 * _FEWEST_MEASURES] if words else []
    n_measures = sum(c.has_fractions and len(c.numbers) > MOST_CODES for c in judged)
    return words if n_measures >= _FEWEST_MEASURES else []


def _has_only_words(column: Column) -> bool:
    return bool(column.texts) and not column.numbers


def describe(found: list[Column]) -> str:
    names = listing([column.title for column in found])
    subject = f"column {names} was" if len(found) == 1 else f"columns {names} were"
    return f"{subject} read as data, but may hold ids, notes or dates"


def warn_of_annotations(frame: Any, rule: CellRule) -> None:
    """For a pandas frame, of whose numeric columns only the outer ones matter."""
    texts = [i for i, kind in enumerate(frame.dtypes) if kind.kind not in "biufc"][:_FRAME_TEXTS]
    everything = range(frame.shape[1])
    chosen = sorted({*texts, *everything[:_FRAME_EDGE], *everything[-_FRAME_EDGE:]})
    head = frame.iloc[:_FRAME_ROWS, chosen]
    if not texts and _are_plain_measurements(head):
        return
    table = np.where(head.isna().to_numpy(dtype=bool), "", head.to_numpy(dtype=object))
    lines = zip(chosen, head.columns, table.T.tolist(), strict=True)
    columns = [Column(i, str(name), map(str, cells), rule) for i, name, cells in lines]
    if found := find_annotations(columns, rule):
        warn(f"{describe(found)}; if so, use drop(columns=...) or set_index(...) first")


def _are_plain_measurements(head: Any) -> bool:
    """Whether no name is telling and both outer columns have fractions, as is quick to see."""
    tests = (names_id, names_place, names_time, names_period)
    if head.empty or any(test(str(name)) for name in head.columns for test in tests):
        return False
    outer = (head.iloc[:, i].to_numpy() for i in (0, -1))
    return all(cells.dtype.kind == "f" and (cells > np.floor(cells)).any() for cells in outer)


def _holds_text(column: Column) -> bool:
    if column.are_decimals:
        return False
    is_worded = column.is_worded and not all(map(MARKED_NUMBER.fullmatch, column.texts))
    return is_worded or column.is_dated


def _is_free_text(column: Column) -> bool:
    if len(column.values) < _CELLS_TO_TELL_IDS:
        return False
    needed = max(DISTINCT_SHARE * len(column.texts), _CELLS_TO_TELL_IDS)
    return len(set(column.texts)) >= min(needed, _MOST_CATEGORIES + 1)


def _is_named_or_dated(column: Column) -> bool:
    is_id = (column.is_varied and names_id(column.name)) or _holds_codes(column)
    return is_id or names_note(column.name) or all(map(_TIME.fullmatch, column.texts))


def _holds_codes(column: Column) -> bool:
    """Ids that may repeat, as a panel's do. A survey's "party_id" has only a few values."""
    return len(column.values) > MOST_CODES and names_code(column.name)


def _is_numeric_id(column: Column, columns: list[Column]) -> bool:
    name, numbers, n_rows = column.name, column.numbers, len(column.cells)
    if column.is_binary and len(column.values) <= 2:  # though a sample may hold only January
        is_first = names_time(name) and numbers == {1} and not column.blank_share
        return is_first and not all(other.is_binary for other in columns)
    if len(numbers) == 1 and n_rows >= _CELLS_TO_TELL_NUMERIC_IDS and not column.blank_share:
        return 2 * sum(len(other.values) > 1 for other in columns) > len(columns)  # a constant
    is_duration = column.is_whole and name.lower() == "year" and max(numbers, default=0) < 1000
    is_time = names_time(name) and not (is_duration or (numbers and column.has_fractions))
    if is_time or names_place(name) or (names_id(name) and column.is_varied):
        return column.blank_share <= _MOST_BLANKS
    if _holds_codes(column):
        return True
    if not (column.is_whole and len(numbers) == n_rows >= _CELLS_TO_TELL_IDS):
        return False
    # Without a name to go by, it takes a plain pattern, and few columns like it.
    is_long = len(set(map(len, column.cells))) == 1 and len(column.cells[0]) >= _DIGITS_OF_AN_ID
    is_serial = n_rows >= _CELLS_TO_TELL_NUMERIC_IDS and (is_long or is_rising(column.cells))
    is_serial |= max(numbers) - min(numbers) < n_rows and is_rising(column.cells)
    return is_serial and 2 * sum(c.is_whole and c.is_varied for c in columns) <= len(columns)
