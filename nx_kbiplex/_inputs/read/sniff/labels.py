"""The role of each column of a matrix: which labels the rows, and which are left out."""

from __future__ import annotations

from itertools import compress, pairwise

from nx_kbiplex._input_errors import InputError, excerpt, option
from nx_kbiplex._inputs.annotations import DISTINCT_SHARE, describe, find_annotations
from nx_kbiplex._inputs.cell_values import as_number
from nx_kbiplex._inputs.cells import NEARLY_ALL, RISING_TO_TELL, Column, counts_up, is_rising
from nx_kbiplex._inputs.column_names import names_index, names_key, names_note, names_time
from nx_kbiplex._inputs.gap_markers import marker_doubts
from nx_kbiplex._inputs.read.layout import Guess, Layout, Role
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.sniff.known import Known
from nx_kbiplex._inputs.read.sniff.sides import as_long_table

_ROWS_TO_TELL_STEPS, _ROWS_TO_TELL_SORTED = 6, 8


def choose_labels(layout: Layout, options: ReadOptions, known: Known | None) -> Layout:
    columns, skipped = layout.columns, set(layout.find(options.skip_columns or ()))
    left = [column for column in columns if column.position not in skipped]
    margin = next((i for i, column in enumerate(left) if column.is_used), 0)
    if options.index_col is not None:
        labels = layout.find([] if options.index_col is False else [options.index_col])
        if len(labels) > 1:
            raise InputError(f"{option('index_col')} takes one column, and no range")
    elif known:
        used = [column for column in columns if column.is_used]
        candidates = [used[i] for i in known.labels if used[i] in left]
        candidates.sort(key=lambda c: (-len(c.values), not names_key(c.name)))
        labels = [column.position for column in candidates[:1]]
    else:
        labels = _guess_labels(layout, left[margin:]) if left[margin + 1 :] else []
        skipped |= set(range(max(labels, default=0)))  # saved row numbers
    if known and options.skip_columns != []:
        are_annotations = known.are_annotations(left, layout.names or [])
        skipped |= {column.position for column in compress(left, are_annotations)}
    skipped |= {column.position for column in left[:margin] if layout.names}
    roles = {i: Role.SKIPPED if columns[i].is_used else Role.EMPTY for i in skipped}
    roles |= dict.fromkeys(labels, Role.LABEL)
    layout.roles = [roles.get(i, Role.DATA) for i in range(layout.width)]
    if Role.DATA not in layout.roles and (options.shape or known):
        raise InputError(f"no column is left to read; check {option('skip_columns')}")
    return layout


def _guess_labels(layout: Layout, columns: list[Column]) -> list[int]:
    first, second, *others = columns
    are_labels, is_sure = _holds_labels(first, columns[1:], layout)
    # Row numbers may have been saved before the real labels, which could not be cells.
    if others and layout.names and names_index(first.name) and first.is_whole:
        is_named = names_key(second.name) and second.is_whole and second.is_distinct
        is_key = second.is_distinct and len(second.texts) > 1  # such as 1, 2, 41B, 41C
        is_worded = is_key or (second.texts and not second.numbers & {0, 1})
        if (is_named or is_worded) and not layout.rule.takes_present:
            first = second
    if first.position < layout.n_index:
        return [column.position for column in columns if column.position < layout.n_index]
    if not is_sure:
        read, other = ("labels", "cells") if are_labels else ("cells", "labels")
        fix = layout.advise("index_col", [] if are_labels else [first.position])
        layout.doubts.append(
            f"the first column, which starts with {excerpt(first.cells[0])}, was read as {read}; "
            f"if it holds {other}, pass {fix}"
        )
    return [first.position] if are_labels else []


def _holds_labels(column: Column, others: list[Column], layout: Layout) -> Guess:
    cells, is_key = column.filled, names_key(column.name)
    if layout.names and names_index(column.name):
        return Guess(True)
    if len(cells) < NEARLY_ALL * len(column.cells) and not is_key:
        return Guess(False)
    is_stray = column.numbers and column.numbers <= {0, 1}
    is_dated = column.is_dated and not others[0].is_dated  # or else the cells are dates
    if is_dated or column.is_worded or (column.texts and column.is_distinct and not is_stray):
        if not layout.rule.takes_present:  # words cannot be cells
            return Guess(True)
        if not column.is_distinct:
            return Guess(is_key and len(column.values) > NEARLY_ALL * len(cells))
        is_sorted = len(cells) >= _ROWS_TO_TELL_SORTED and cells == sorted(cells)
        return Guess(True, is_key or is_sorted or _stands_out(column, others))
    if column.has_fractions and _has_even_steps(column) and not _has_even_steps(others[0]):
        return Guess(False, is_sure=False)  # such as wavelengths, depths or maturities
    if not cells or not column.is_whole:
        return Guess(is_key and column.is_distinct and not column.numbers)  # such as x, y
    names = [other.name for other in others if other.name]
    if names and not column.name.isdecimal() and all(map(str.isdecimal, names[:-1] or names)):
        return Guess(True)  # a crosstab's corner
    is_unlike = 2 * len(column.values - {"0", "1"}) > len(column.values)
    is_unlike = is_unlike and all(other.numbers <= {0, 1} for other in others)
    if not column.is_distinct:
        return Guess(is_unlike and is_key and not layout.rule.takes_present)
    if is_key or is_unlike or (len(cells) > 3 and counts_up(cells)):
        return Guess(True)
    is_long = len(cells) >= RISING_TO_TELL
    if len(cells) > 2 and is_rising(cells):
        return Guess(is_long or counts_up(cells), is_sure=is_long and names_time(column.name))
    # Another column with no repeats shows that this one's lack of them means nothing.
    return Guess(False, is_sure=not is_long or others[0].is_distinct)


def _stands_out(words: Column, others: list[Column]) -> bool:
    """In a few rows, categories need not repeat, but the other columns have them too."""
    rivals = [other for other in others if words.numbers or other.texts]
    n_alike = sum(bool(other.texts) and other.is_distinct for other in rivals)
    own = words.values.difference(*(other.values for other in rivals))
    return 2 * len(own) > len(words.values) and n_alike < DISTINCT_SHARE * len(others)


def _has_even_steps(column: Column) -> bool:
    numbers = [number for number in map(as_number, column.filled) if number is not None]
    steps = {round(b - a, 6) for a, b in pairwise(numbers)}
    return len(numbers) >= _ROWS_TO_TELL_STEPS and len(steps) == 1 and steps != {0}


def doubt_the_data(layout: Layout, options: ReadOptions) -> Layout:
    """Giving ``skip_columns`` settles which columns are data."""
    data = [layout.columns[i] for i in layout.positions(Role.DATA)]
    is_open = options.skip_columns is None
    unnamed = [c.position for c in data if layout.names and c.is_used and not c.name]
    found, keep = find_annotations(data, layout.rule) if is_open else [], option("skip_columns", [])
    found = [column for column in found if not layout.known_as or names_note(column.name)]
    layout.annotations = sorted({*unnamed, *(column.position for column in found)})
    if is_open and options.index_col is None and (long := as_long_table(layout)):
        fixes = f"{layout.advise_leaving_out(())} to leave out ids and notes, or " if found else ""
        layout.doubts.append(
            "the table was read as a matrix, though each row seems to hold one value; if so, pass "
            f"{layout.advise('columns', long)}; if not, pass {fixes}{keep} to keep every column"
        )
    elif found:
        fixes = layout.advise_leaving_out(())
        layout.doubts.append(f"{describe(found)}; to leave out, pass {fixes}, and to keep, {keep}")
    layout.doubts += marker_doubts([column for column in data if column not in found], layout.rule)
    return layout
