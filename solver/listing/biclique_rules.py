"""The rules of the search for bicliques.

Each takes some columns as a selection, and a list of rows, keyed by at least their degree in those.
"""

from __future__ import annotations

from nx_kbiplex.solver.listing.arena import Lines, line_of
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import Words, advance, copy, n_bits


@kernel
def degree_of(line: Words, columns: Words, n_pairs: int) -> int:
    degree = 0
    for i in range(n_pairs):
        degree += n_bits(line[columns[2 * i]] & columns[2 * i + 1])
    return degree


@kernel
def covers(line: Words, columns: Words, n_pairs: int) -> bool:
    i = 0
    while i < n_pairs and not columns[2 * i + 1] & ~line[columns[2 * i]]:
        i += 1
    return bool(i == n_pairs)


@inlined
def has_joiner(
    rows: Lines, excluded: Words, size: int, columns: Words, n_pairs: int, n_columns: int
) -> bool:
    """Whether an excluded row touches every column, and so could join any biclique from here on.

    This is the canonicity test, by which each biclique is met once.
    """
    for i in range(size - 1, -1, -1):  # a twin is likely to be the last
        row = excluded[i]
        if key_of(row) >= n_columns and covers(line_of(rows, id_of(row)), columns, n_pairs):
            return True
    return False


@inlined
def peel_columns(
    rows: Lines,
    candidates: Words,
    size: int,
    columns: Words,
    n_pairs: int,
    need: int,
    planes: Words,
) -> int:
    """Keep the columns that touch ``need`` candidates, and return their number.

    An answer takes that many more rows, and its columns touch them all. The 64 counts of a word
    start so that they overflow at ``need``.
    """
    n_planes, n_columns = 1, 0
    while 1 << n_planes < need:
        n_planes += 1
    for j in range(n_pairs):
        for digit in range(n_planes):
            planes[digit] = -(-need >> digit & 1)
        enough = 0
        for i in range(size):
            carry = line_of(rows, id_of(candidates[i]))[columns[2 * j]]
            for digit in range(n_planes):
                planes[digit], carry = planes[digit] ^ carry, planes[digit] & carry
            enough |= carry
        columns[2 * j + 1] &= enough
        n_columns += n_bits(columns[2 * j + 1])
    return n_columns


@inlined
def drop_dominated(
    rows: Lines, listed: Words, n_excluded: int, size: int, columns: Words, masks: Words
) -> tuple[int, int]:
    """Drop rows whose columns all touch an excluded row that stays. The columns are one word.

    That row could join whatever the other could join, or be part of. ``size`` candidates follow
    the excluded rows. Returns the new numbers of both.
    """
    n_masks, n_kept = 0, 0
    for i in range(n_excluded + size):
        row, j = listed[n_excluded - 1 - i if i < n_excluded else i], 0
        mask = line_of(rows, id_of(row))[columns[0]] & columns[1]
        while j < n_masks and mask & ~masks[j]:
            j += 1
        if j == n_masks and i < n_excluded:
            n_masks += 1
            listed[n_excluded - n_masks], masks[j] = row, mask
        elif j == n_masks:
            listed[n_excluded + n_kept] = row
            n_kept += 1
    copy(listed, advance(listed, n_excluded - n_masks), n_masks + n_kept)
    return n_masks, n_kept


@inlined
def find_full_columns(
    rows: Lines, candidates: Words, size: int, columns: Words, n_pairs: int, full: Words
) -> tuple[int, int]:
    """Select the columns that touch every candidate, and drop those that touch none.

    A node's branches all keep the first kind, and all lose the second. Returns how many are full,
    and how many are left.
    """
    n_full, n_left = 0, 0
    for j in range(n_pairs):
        in_all, in_some = columns[2 * j + 1], 0
        for i in range(size):
            word = line_of(rows, id_of(candidates[i]))[columns[2 * j]]
            in_all, in_some = in_all & word, in_some | word
        full[2 * j], full[2 * j + 1] = columns[2 * j], in_all
        columns[2 * j + 1] &= in_some
        n_full, n_left = n_full + n_bits(in_all), n_left + n_bits(columns[2 * j + 1])
    return n_full, n_left


@inlined
def keep_covering(
    rows: Lines, excluded: Words, size: int, full: Words, n_pairs: int, n_full: int
) -> int:
    """An excluded row that misses a full column can join nothing. Returns how many stay.

    Their keys no longer count those columns.
    """
    n_kept = 0
    for i in range(size):
        row = excluded[i]
        excluded[n_kept] = row - keyed(n_full, 0)
        n_kept += covers(line_of(rows, id_of(row)), full, n_pairs)
    return n_kept
