"""Whether the last line of a table sums the others. As a node, it would be joined to everything.

Such a line is named like a total. What else it takes depends on the table's shape. A matrix's
other summaries, such as a row of means, cannot be told from data so surely, and are only doubts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence

import numpy as np

from nx_kbiplex._input_errors import excerpt, listing, warn
from nx_kbiplex._inputs.cell_values import CellRule, as_number
from nx_kbiplex._inputs.coded import Coded
from nx_kbiplex._labels import Labels
from nx_kbiplex._wording import LINE_NAMES
from nx_kbiplex.solver.adjacency import BOTTOM, TOP, Adjacency, Ids

_TOTAL_NAME = re.compile(r"(grand |row |column )?totals?:?|sum:?|\(?all\)?")
# Columns of text have no sum, and values may cancel, so a total may lack some of the edges.
_SHARE_COVERED = 0.75
_SUMMARY_NAME = re.compile(
    r"((grand|row|column|sub)[ -]?)?(totals?|sum|mean|average|avg|median):?"
    r"|(ins)?gesamt|summe|mittelwert|moyenne|totale|totaal|promedio"
)
_CHECKED_LINES = 200  # at each end of a side
# Such as "Total individuals" or "plot.no". Data has these names too, so they take more evidence.
_SUMMARY_PHRASE = re.compile(
    r"(total|sum|mean|average|number|num|no|n)[\W_].*|(abundance|richness)([\W_].*)?"
    r"|.*[\W_](total|no|abundance|richness|effort)\W*"
)
_OUTER_LINES = 3

# For a file: the options that leave out the columns with these labels.
AdviseSkipping = Callable[[list[Hashable]], str] | None


def names_total(label: object) -> bool:
    label = label[0] if isinstance(label, tuple) and label else label
    return isinstance(label, str) and _TOTAL_NAME.fullmatch(label.lower()) is not None


def names_summary(name: str) -> bool:
    return any(p.fullmatch(name.lower()) for p in (_TOTAL_NAME, _SUMMARY_NAME, _SUMMARY_PHRASE))


def pairs_end_in_total(top: Coded, bottom: Coded) -> bool:
    """A node of that name would have other edges."""
    for codes, labels in (top, bottom) if len(top[0]) > 2 else ():
        label = _last_label((codes, labels))
        if names_total(label) and np.count_nonzero(codes == codes[-1]) == 1:
            return _left_out("row", label)
    return False


def list_is_total(last: Sequence[str]) -> bool:
    are_sums = len(last) > 1 and None not in map(as_number, last[1:])
    return are_sums and names_total(last[0]) and _left_out("row", last[0])


def totals_of_matrix(
    cells: Adjacency, lines: list[Coded], rule: CellRule, advise: AdviseSkipping
) -> list[int]:
    """The sides whose last line is a total."""
    last = [_last_label(line) for line in lines]
    named = [side for side in (TOP, BOTTOM) if names_total(last[side])]
    if not named:
        return []
    side = named[0]
    # In a table of records, a column of totals is one more variable.
    is_variable = named == [BOTTOM] and rule.takes_present
    if len(named) == 1 and (is_variable or not _covers_the_others(cells, side)):
        warn_of_last_line(side, last[side], advise)
        return []
    _left_out(" and ".join(LINE_NAMES[side] for side in named), last[side])
    return named


def warn_of_last_line(side: int, label: Hashable, advise: AdviseSkipping = None) -> None:
    line, fix = LINE_NAMES[side], _remedy(side, [label], advise)
    warn(f"the last {line}, {excerpt(label)}, was read as a node; if it is not, {fix}")


def warn_of_summaries(cells: Adjacency, lines: list[Coded], advise: AdviseSkipping) -> None:
    """Of nearly full lines that are named like one. A last total has been dealt with already."""
    degrees = np.split(np.diff(cells.offsets), [cells.n_top])
    for side, (codes, labels) in enumerate(lines):
        codes = codes[:-1] if names_total(_last_label((codes, labels))) else codes
        own, n_across = degrees[side][: len(codes)], np.count_nonzero(degrees[1 - side])
        found = _named(labels, codes[own >= _SHARE_COVERED * n_across], _SUMMARY_NAME)
        if 2 * np.count_nonzero(2 * own < n_across) > len(own):  # so that a full line stands out
            places = np.flatnonzero(own == n_across)
            outer = places[np.minimum(places, len(own) - 1 - places) < _OUTER_LINES]
            found = found or _named(labels, codes[outer], _SUMMARY_PHRASE)
        if found:
            fix = _remedy(side, found, advise)
            warn(
                f"a {LINE_NAMES[side]} may summarise the others, and was read as a node: "
                f"{listing(found)}; if it is not data, {fix} and check the rest"
            )


def _remedy(side: int, labels: list[Hashable], advise: AdviseSkipping) -> str:
    return f"pass {advise(labels)}" if advise and side == BOTTOM else "remove it"


def _named(labels: Labels, codes: Ids, pattern: re.Pattern[str]) -> list[Hashable]:
    codes = codes[codes >= 0]
    names = labels.take(np.union1d(codes[:_CHECKED_LINES], codes[-_CHECKED_LINES:]))
    return [name for name in names if isinstance(name, str) and pattern.fullmatch(name.lower())]


def _left_out(line: str, label: object) -> bool:
    warn(f"left out the last {line}, {excerpt(label)}, as totals; rename it if it is data")
    return True


def _last_label(line: Coded) -> Hashable:
    codes, labels = line
    return labels.take(codes[-1:])[0] if len(codes) > 1 and codes[-1] >= 0 else None


def _covers_the_others(cells: Adjacency, side: int) -> bool:
    """Whether the side's last line has an edge about where any earlier one has, as a sum does."""
    degrees = np.split(np.diff(cells.offsets), [cells.n_top])
    in_last = np.zeros(len(degrees[1 - side]), dtype=np.bool_)
    in_last[cells.neighbours_of(side, len(degrees[side]) - 1)] = True
    in_others = degrees[1 - side] > in_last
    return bool(in_others[in_last].all() and in_last.sum() >= _SHARE_COVERED * in_others.sum())
