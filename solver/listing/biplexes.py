"""Maximal biplexes by Bron and Kerbosch's method: each line is chosen, a candidate or excluded.

A node's branches each choose one line and exclude those before it. One more excludes them all.
"""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing.arena import (
    END,
    LINES_AT,
    N_CANDIDATE_ROWS,
    N_CHOSEN_ROWS,
    NEXT,
    PARENT,
    STOP,
    line_of,
)
from nx_kbiplex.solver.listing.biplex_rules import (
    DEAD,
    apply_chosen,
    choose_free_lines,
    drop_misfits,
    drop_short_lines,
    find_free_lines,
)
from nx_kbiplex.solver.listing.context import (
    AT,
    BRANCH,
    EFFORT,
    LOADED,
    Buffers,
    Context,
    Question,
    Tables,
    open_context,
)
from nx_kbiplex.solver.listing.nodes import (
    N_BRANCHES,
    N_CHOSEN,
    N_FULL,
    N_LACKING,
    N_MISSES,
    N_SETS,
    SETS,
    TALLIES,
    TALLY_WORDS,
    Side,
    branches_offset,
    open_side,
    repack,
    worth_repacking,
)
from nx_kbiplex.solver.listing.stack import extend_record, next_action, start_record
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, keyed
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    advance,
    copy,
    count,
    discard,
    fill,
    least,
    lowest_bit,
    without_lowest,
    words_for,
)
from nx_kbiplex.solver.lowlevel.sequences import fill_first, select_smallest, sort

_NO_PIVOT = 2**62
_MOST_GAPS = 2**30


@kernel
def best_pivot(side: Side, other: Side) -> int:
    """The line that the fewest candidates could keep out of an answer, keyed by their number.

    They are its gaps, and the gaps of the chosen lines that it misses.
    """
    best = _NO_PIVOT
    for w in range(side.n_words):
        word = side.candidates[w] | side.excluded[w]
        while word:
            bit = lowest_bit(word)
            word = without_lowest(word)
            i = 64 * w + bit
            n_rivals, line = side.gaps[i] + (side.candidates[w] >> bit & 1), line_of(side.lines, i)
            for j in range(other.n_words if side.spare[i] < side.k else 0):
                missed = other.open[j] & ~(line[j] | other.roomy[j])
                while missed:
                    n_rivals += other.gaps[64 * j + lowest_bit(missed)]
                    missed = without_lowest(missed)
            if n_rivals:
                best = least(best, keyed(least(n_rivals, _MOST_GAPS - 1), i))
    return best


@kernel
def list_branches(side: Side, index: int, lines: Words, branches: Words, size: int) -> int:
    """Append these candidates, keyed so that the one with the most gaps sorts first."""
    for w in range(side.n_words):
        word = lines[w] & side.candidates[w]
        while word:
            i = 64 * w + lowest_bit(word)
            word = without_lowest(word)
            branches[size] = keyed(_MOST_GAPS - least(side.gaps[i], _MOST_GAPS), 2 * i + index)
            size += 1
    return size


@kernel
def list_rivals(side: Side, other: Side, index: int, pivot: int, branches: Words) -> int:
    """The pivot, and the candidates that could keep it out. Every maximal answer holds one."""
    line = line_of(side.lines, pivot)
    fill(side.marked, 0, side.n_words)
    add(side.marked, pivot)
    for j in range(other.n_words):
        other.marked[j] = ~line[j]
        missed = other.open[j] & ~(line[j] | other.roomy[j])
        while missed:
            crowded = line_of(other.lines, 64 * j + lowest_bit(missed))
            missed = without_lowest(missed)
            for w in range(side.n_words):
                side.marked[w] |= ~crowded[w]
    size = list_branches(side, index, side.marked, branches, 0)
    return list_branches(other, 1 - index, other.marked, branches, size)


@inlined
def choose_branches(rows: Side, columns: Side, branches: Words) -> int:
    """List the lines to branch on, and return their number. Any choice would be complete."""
    if not rows.tally[N_CHOSEN] + columns.tally[N_CHOSEN]:  # seeds, which threads can share
        size = list_branches(rows, 0, rows.candidates, branches, 0)
        sort(branches, size)
        return size
    row, column = best_pivot(rows, columns), best_pivot(columns, rows)
    n_rows = count(rows.candidates, rows.n_words)
    n_columns = count(columns.candidates, columns.n_words)
    if row < column:
        size = list_rivals(rows, columns, 0, id_of(row), branches)
    elif column < _NO_PIVOT:
        size = list_rivals(columns, rows, 1, id_of(column), branches)
    else:
        size = 0
    if not size:
        size = list_branches(rows, 0, rows.candidates, branches, 0)
        size = list_branches(columns, 1, columns.candidates, branches, size)
    wanted = least(size, 1 + (n_rows + n_columns) // tuning.CANDIDATES_PER_BRANCH)
    select_smallest(branches, size, wanted)
    sort(branches, wanted)
    return wanted


@kernel
def write_side(tables: Tables, side: Side, other: Side, longest: int) -> None:
    size = side.tally[N_CHOSEN]
    if not (size > longest and other.tally[N_CHOSEN] < size < side.most):
        extend_record(tables, side.trail, side.tally[N_FULL])
    n_lacking = side.tally[N_LACKING]
    extend_record(tables, advance(side.trail, side.trail_size - n_lacking), n_lacking)


@inlined
def visit_node(context: Context, at: int) -> None:
    """Reduce a node, and then write its one answer, or push it with its branches, or drop it."""
    question, tables, arena = context.question, context.tables, context.arena
    tables.progress[AT], has_grown = arena[at + PARENT], True
    rows, columns = (
        open_side(context, advance(arena, at), 0),
        open_side(context, advance(arena, at), 1),
    )
    while True:
        if has_grown:
            if not (apply_chosen(rows, columns) and apply_chosen(columns, rows)):
                return
            drop_misfits(rows, columns)
            drop_misfits(columns, rows)
            has_grown = False
        n_rows = count(rows.candidates, rows.n_words)
        n_columns = count(columns.candidates, columns.n_words)
        tables.progress[EFFORT] += tuning.NODE_EFFORT + 4 * (
            (n_rows + 1) * (columns.n_words + 2) + (n_columns + 1) * (rows.n_words + 2)
        )
        is_leaf = not n_rows + n_columns
        if is_leaf and count(rows.excluded, rows.n_words) + count(
            columns.excluded, columns.n_words
        ):
            return  # every line that is left fits
        n_dropped = drop_short_lines(rows, columns, question.rules)
        if n_dropped != DEAD:  # this recounts what dropping rows has changed
            n_dropped = drop_short_lines(columns, rows, question.rules)
        if n_dropped == DEAD:
            return
        if is_leaf:
            sizes = rows.tally[N_CHOSEN], columns.tally[N_CHOSEN]
            start_record(tables, question.side, sizes[0], sizes[1], rows.tally[N_MISSES])
            write_side(tables, rows, columns, question.longest_written)
            write_side(tables, columns, rows, question.longest_written)
            return
        if worth_repacking(rows, columns):
            at, has_grown = repack(arena, at, rows, columns, tables.selection), True
            rows = open_side(context, advance(arena, at), 0)
            columns = open_side(context, advance(arena, at), 1)
        elif not n_dropped and count(rows.candidates, rows.n_words) + n_columns:
            n_free_rows = find_free_lines(rows, columns, question.rules)
            n_free_columns = find_free_lines(columns, rows, question.rules)
            if least(n_free_rows, n_free_columns) == DEAD:
                return
            if not n_free_rows + n_free_columns:
                break
            choose_free_lines(rows)
            choose_free_lines(columns)
            has_grown = True
    node = advance(arena, at)
    offset = branches_offset(arena, node)
    node[N_BRANCHES] = choose_branches(rows, columns, advance(node, offset))
    node[NEXT], node[STOP], node[END] = 0, node[N_BRANCHES] + 1, at + offset + node[N_BRANCHES]
    tables.progress[AT] = at


@kernel
def open_root(side: Side, n_chosen: int, n_candidates: int) -> None:
    fill(side.tally, 0, TALLY_WORDS)
    side.tally[N_CHOSEN] = n_chosen
    fill_first(side.chosen, n_chosen, side.n_words)
    fill_first(side.candidates, n_chosen + n_candidates, side.n_words)
    fill_first(side.excluded, side.lines.size, side.n_words)
    for w in range(side.n_words):
        side.open[w] = side.chosen[w]
        side.excluded[w] &= ~side.candidates[w]
        side.candidates[w] &= ~side.chosen[w]


@inlined
def open_child(question: Question, arena: Words, at: int) -> int:
    """Take a node's next branch, and return the child's place. The final child replaces the node.

    The first branches choose weak lines, and can search for long without reaching theta. So a node
    that is short on both sides takes its branches in reverse, which gives the first answers sooner.
    """
    node = advance(arena, at)
    offset, branch, child_at = branches_offset(arena, node), node[NEXT], at
    node[NEXT] += 1
    n_rows, n_columns = node[TALLIES + N_CHOSEN], node[TALLIES + TALLY_WORDS + N_CHOSEN]
    if n_rows < question.least_rows and n_columns < question.least_columns:
        branch = node[N_BRANCHES] - branch
    if node[NEXT] <= node[N_BRANCHES]:
        child_at = node[END]
        copy(advance(arena, child_at), node, offset)
        arena[child_at + PARENT] = at
    row_words = words_for(arena[node[LINES_AT]])
    for b in range(least(branch + 1, node[N_BRANCHES])):
        i, index = id_of(node[offset + b]) >> 1, node[offset + b] & 1
        n_words = words_for(arena[node[LINES_AT + index]])
        sets = advance(arena, child_at + SETS + N_SETS * index * row_words)
        discard(advance(sets, 2 * n_words), i)
        if b < branch:
            add(advance(sets, 3 * n_words), i)
        else:
            add(sets, i)
            add(advance(sets, n_words), i)
            arena[child_at + TALLIES + index * TALLY_WORDS + N_CHOSEN] += 1
    return child_at


@entry
def list_biplexes(question: Question, buffers: Buffers) -> int:
    context = open_context(question, buffers)
    arena = context.arena
    while True:
        status = next_action(context, True)
        at = context.tables.progress[AT]
        if status == LOADED:
            rows = open_side(context, advance(arena, at), 0)
            columns, n_required = (
                open_side(context, advance(arena, at), 1),
                question.n_required_columns,
            )
            open_root(rows, arena[N_CHOSEN_ROWS], arena[N_CANDIDATE_ROWS])
            open_root(columns, n_required, columns.lines.size - n_required)
        elif status == BRANCH:
            at = open_child(question, arena, at)
        else:
            return status
        visit_node(context, at)
