"""Maximal bicliques by close-by-one: add a row, and then all rows that touch the columns left.

A node is a maximal biclique. It lists the other rows that touch enough of its columns, each keyed
by how many: the excluded ones, and then the candidates, rarest first. A branch adds one candidate
and excludes those before it. The commonest goes first, so that large bicliques come early.
"""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing.arena import (
    END,
    LINES_AT,
    N_CANDIDATE_ROWS,
    N_CHOSEN_ROWS,
    N_COLUMNS,
    N_ROWS,
    NEXT,
    NODE_HEADER,
    PARENT,
    STOP,
    TRAILS,
    Lines,
    gather_bits,
    gather_values,
    line_of,
    lines_at,
    lines_words,
    new_lines,
    select,
)
from nx_kbiplex.solver.listing.biclique_rules import (
    degree_of,
    drop_dominated,
    find_full_columns,
    has_joiner,
    keep_covering,
    peel_columns,
)
from nx_kbiplex.solver.listing.context import (
    AT,
    BRANCH,
    CUTOFF,
    EFFORT,
    LOADED,
    Buffers,
    Context,
    Question,
    open_context,
)
from nx_kbiplex.solver.listing.stack import extend_record, next_action, start_record
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.keys import id_of, key_of, keyed
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    advance,
    copy,
    greatest,
    words_for,
)
from nx_kbiplex.solver.lowlevel.sequences import fill_first, sort
from nx_kbiplex.solver.rules import Rule

# The rest of a node's header. Its columns follow, as a selection, and then its list of rows.
N_CHOSEN = NODE_HEADER
N_ASIDE = NODE_HEADER + 1  # full columns, which only this number stands for. Keys leave them out.
N_IN_PLAY = NODE_HEADER + 2  # its other columns
N_PAIRS = NODE_HEADER + 3
LIST_AT = NODE_HEADER + 4
N_LISTED = NODE_HEADER + 5
FIRST_BRANCH = NODE_HEADER + 6  # its place in the list. The others come before it.
COLUMNS = NODE_HEADER + 7


@kernel
def lines_needed(theta: int, cutoff: int, counts_nodes: int, n_others: int) -> int:
    """The least size of a side that qualifies, and beats the cutoff beside so many others."""
    if not cutoff:
        return theta
    return greatest(theta, 1 + (cutoff - n_others if counts_nodes else cutoff // n_others))


@inlined
def write_biclique(context: Context, node: Words, n_columns: int) -> None:
    tables = context.tables
    n_columns += node[N_ASIDE]
    start_record(tables, context.question.side, node[N_CHOSEN], n_columns, 0)
    extend_record(tables, advance(context.arena, TRAILS), node[N_CHOSEN])
    if n_columns <= context.question.longest_written:
        ids = lines_at(context.arena, node[LINES_AT + 1]).ids
        gather_values(tables.columns, ids, advance(node, COLUMNS), node[N_PAIRS])
        extend_record(tables, tables.columns, n_columns)


@inlined
def repack(context: Context, node: Words, rows: Lines, n_columns: int) -> None:
    """Give the node a matrix of its own rows and columns."""
    arena, columns, n_words = context.arena, advance(node, COLUMNS), words_for(n_columns)
    listed, columns_at = advance(arena, node[LIST_AT]), node[END]
    rows_at = columns_at + lines_words(n_columns, 0)
    ids = lines_at(arena, node[LINES_AT + 1]).ids
    gather_values(new_lines(arena, columns_at, n_columns, 0).ids, ids, columns, node[N_PAIRS])
    packed = new_lines(arena, rows_at, node[N_LISTED], n_words)
    for i in range(packed.size):
        gather_bits(line_of(packed, i), line_of(rows, id_of(listed[i])), columns, node[N_PAIRS])
        packed.ids[i], listed[i] = rows.ids[id_of(listed[i])], keyed(key_of(listed[i]), i)
    node[LINES_AT], node[LINES_AT + 1] = rows_at, columns_at
    node[END] = rows_at + lines_words(packed.size, n_words)
    fill_first(context.tables.columns, n_columns, n_words)
    node[N_PAIRS] = select(context.tables.columns, n_words, columns)


@inlined
def close_node(
    context: Context, node: Words, listed: Words, n_excluded: int, first: int, end: int, degree: int
) -> int:
    """From its parent's list, finish a node that has ``degree`` columns, and write its biclique.

    Returns the number of its candidates, which it leaves in `Tables.rows`.
    """
    question, arena, kept = context.question, context.arena, context.tables.rows
    rows, columns, n_pairs = lines_at(arena, node[LINES_AT]), advance(node, COLUMNS), node[N_PAIRS]
    candidates, size, cutoff = advance(listed, first), end - first, context.tables.progress[CUTOFF]
    need, n_columns, n_before, by_nodes = 0, degree, -1, question.counts_nodes
    while n_columns != n_before:
        least = lines_needed(question.least_columns, cutoff, by_nodes, node[N_CHOSEN] + size)
        least -= node[N_ASIDE]
        effort = (n_excluded + size) * (2 + n_pairs)
        context.tables.progress[EFFORT] += tuning.NODE_EFFORT + effort
        if n_columns < least or has_joiner(rows, listed, n_excluded, columns, n_pairs, n_columns):
            return 0
        n_kept, n_before = 0, n_columns
        for i in range(size):
            row = id_of(candidates[i])
            degree = degree_of(line_of(rows, row), columns, n_pairs)
            if degree == n_columns:
                arena[TRAILS + node[N_CHOSEN]] = rows.ids[row]
                node[N_CHOSEN] += 1
            else:
                kept[n_kept] = keyed(degree, row)
                n_kept += degree >= least
        need = lines_needed(question.least_rows, cutoff, by_nodes, n_columns + node[N_ASIDE])
        candidates, size, need = kept, n_kept, need - node[N_CHOSEN]
        if size < need:
            return 0
        if need > 1 and question.rules & Rule.COLUMN_DEGREE:
            planes = context.tables.planes
            n_columns = peel_columns(rows, kept, size, columns, n_pairs, need, planes)
    if need <= 0:
        write_biclique(context, node, n_columns)
    node[N_IN_PLAY] = n_columns
    return size


@inlined
def prepare_branches(
    context: Context, at: int, excluded: Words, n_excluded: int, size: int
) -> None:
    """Give a closed node its list, and leave out the lines that its branches can do without."""
    question, tables, arena = context.question, context.tables, context.arena
    node, candidates = advance(arena, at), tables.rows
    rows, columns, n_pairs = lines_at(arena, node[LINES_AT]), advance(node, COLUMNS), node[N_PAIRS]
    node[LIST_AT], n_columns = at + COLUMNS + 2 * n_pairs, node[N_IN_PLAY]
    listed, is_wide = advance(arena, node[LIST_AT]), size >= tuning.FEWEST_TO_TIDY
    copy(listed, excluded, n_excluded + 1)  # never nothing
    if is_wide and n_pairs > 1 and question.rules & Rule.FULL_COLUMNS:
        full = tables.selection
        n_full, n_columns = find_full_columns(rows, candidates, size, columns, n_pairs, full)
        if n_full > question.longest_written:  # so no record will need their ids
            n_excluded = keep_covering(rows, listed, n_excluded, full, n_pairs, n_full)
            for j in range(n_pairs):
                columns[2 * j + 1] &= ~full[2 * j + 1]
            for i in range(size):
                candidates[i] -= keyed(n_full, 0)
            node[N_ASIDE], n_columns = node[N_ASIDE] + n_full, n_columns - n_full
    n_kept = 0
    for i in range(n_excluded):
        row = listed[n_kept] = listed[i]
        if 2 * size >= n_pairs:  # else too few branches would gain from a tighter key
            degree = degree_of(line_of(rows, id_of(row)), columns, n_pairs)
            listed[n_kept] = keyed(degree, id_of(row))
        n_kept += key_of(listed[n_kept]) + node[N_ASIDE] >= question.least_columns
    sort(candidates, size)
    copy(advance(listed, n_kept), candidates, size)
    if is_wide and n_pairs == 1 and n_kept > 2 * n_columns and question.rules & Rule.DOMINANCE:
        n_kept, size = drop_dominated(rows, listed, n_kept, size, columns, tables.spare)
    n_branches = size - greatest(0, question.least_rows - node[N_CHOSEN] - 1)
    node[NEXT], node[STOP], node[FIRST_BRANCH] = 0, n_branches, n_kept + n_branches - 1
    node[N_LISTED], node[END] = n_kept + size, node[LIST_AT] + n_kept + size
    if is_wide and tuning.REPACK_GAIN * words_for(n_columns) <= n_pairs:
        repack(context, node, rows, n_columns)


@inlined
def open_root(context: Context, at: int) -> Words:
    """Give a block's root its chosen rows and all columns. Returns a list of the other rows."""
    arena, node, n_chosen = context.arena, advance(context.arena, at), context.arena[N_CHOSEN_ROWS]
    rows, n_others = lines_at(arena, node[LINES_AT]), arena[N_ROWS] - n_chosen
    node[N_CHOSEN], node[N_ASIDE] = n_chosen, 0
    for i in range(n_chosen):
        arena[TRAILS + i] = rows.ids[i]
    fill_first(context.tables.columns, arena[N_COLUMNS], rows.n_words)
    node[N_PAIRS] = select(context.tables.columns, rows.n_words, advance(node, COLUMNS))
    listed = context.tables.gaps
    for i in range(n_others):
        listed[i] = keyed(arena[N_COLUMNS], rows.size - 1 - i)
    return listed


@inlined
def open_child(arena: Words, parent: Words, at: int, row: int) -> None:
    node, rows = advance(arena, at), lines_at(arena, parent[LINES_AT])
    copy(node, parent, COLUMNS)
    arena[TRAILS + node[N_CHOSEN]] = rows.ids[row]
    node[N_CHOSEN] += 1
    line, end = line_of(rows, row), COLUMNS
    for i in range(COLUMNS, COLUMNS + 2 * parent[N_PAIRS], 2):
        node[end], node[end + 1] = parent[i], parent[i + 1] & line[parent[i]]
        end += 2 * (node[end + 1] != 0)
    node[N_PAIRS] = end - COLUMNS >> 1


@entry
def list_bicliques(question: Question, buffers: Buffers) -> int:
    context = open_context(question, buffers)
    arena, progress = context.arena, context.tables.progress
    while True:
        status = next_action(context, False)
        at = progress[AT]
        if status == LOADED:
            listed, n_columns = open_root(context, at), arena[N_COLUMNS]
            end = arena[N_ROWS] - arena[N_CHOSEN_ROWS]
            first = n_excluded = end - arena[N_CANDIDATE_ROWS]
            progress[AT] = arena[at + PARENT]
        elif status == BRANCH:
            parent = advance(arena, at)
            listed, n_excluded = (
                advance(arena, parent[LIST_AT]),
                parent[FIRST_BRANCH] - parent[NEXT],
            )
            first, end = n_excluded + 1, parent[N_LISTED]
            parent[NEXT] += 1
            at, n_columns = parent[END], key_of(listed[n_excluded])
            open_child(arena, parent, at, id_of(listed[n_excluded]))
            arena[at + PARENT] = progress[AT]
        else:
            return status
        size = close_node(context, advance(arena, at), listed, n_excluded, first, end, n_columns)
        if size:
            prepare_branches(context, at, listed, n_excluded, size)
            progress[AT] = at
