"""The default search: branch on rows until the shape is full, then pack the columns."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import (
    NEIGHBOURHOOD,
    Buffers,
    Context,
    Job,
    edges_to_beat,
    finish_item,
    open_context,
    should_pause,
    stopped,
)
from nx_kbiplex.solver.blocks.loading import Loaded, load_block
from nx_kbiplex.solver.blocks.matrix import Matrix, line_of, matrix_at, matrix_words
from nx_kbiplex.solver.blocks.nodes import (
    MATRIX_AT,
    NEED,
    NO_NODE,
    PARENT_AT,
    PIVOT_ROW,
    UPPER_BOUND,
    Node,
    defer_stack,
    node_at,
    node_words,
    open_root,
    repack,
)
from nx_kbiplex.solver.default.bounds import (
    Tables,
    budget_bound,
    cheapest,
    deepest_affordable_layer,
    deletion_credit,
    deletion_need,
    edge_need,
    look_ahead,
    miss_budget,
    partition_bound,
    size_tables,
    sort_columns,
)
from nx_kbiplex.solver.default.packing import PackingTables, pack_columns, size_packing_tables
from nx_kbiplex.solver.default.query_rules import (
    choose_free_rows,
    keep_required_columns,
)
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    advance,
    copy,
    count,
    discard,
    fill,
    greatest,
    least,
    unite,
    view,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.lowlevel.sequences import words_for
from nx_kbiplex.solver.problem import (
    BUDGET_BOUND,
    COSTLY_LAYERS,
    DELETION_BOUND,
    EDGE_NEED,
    FORCED_MISSES,
    FREE_VERTICES,
    PARTITION_BOUND,
)

# What a round of the rules makes of a node.
INFEASIBLE = 0  # no answer here beats the cutoff
CHANGED = 1  # another round may do more
SETTLED = 2  # the rows are all chosen
BRANCH = 3  # the header holds the pivot


@kernel
def reduce_node(job: Job, matrix: Matrix, node: Node, tables: Tables, a: int, best: int) -> int:
    """One round of every rule."""
    k, rules, row_words, column_words = job.k, job.rules, matrix.row_words, matrix.column_words
    if job.n_required_columns and not keep_required_columns(job, matrix, node, tables, a):
        return INFEASIBLE
    wanted, n_candidates = a - count(node.chosen, row_words), count(node.candidates, row_words)
    if not 0 <= wanted <= n_candidates:
        return INFEASIBLE
    if wanted in (0, n_candidates):
        if wanted:
            unite(node.chosen, node.candidates, row_words)
        fill(node.candidates, 0, row_words)
        wanted = n_candidates = 0

    job.effort += 40 + count(node.columns, column_words) * (3 + row_words)
    sort_columns(job, matrix, node, tables, a)
    n_columns = count(node.columns, column_words)
    need, most = greatest(node.header[NEED], best // a + 1), least(n_columns, job.most_columns)
    if rules & EDGE_NEED:
        need = greatest(need, edge_need(k, a, tables.certain, best))
    if need > most:
        return INFEASIBLE
    budget = miss_budget(k, matrix, node, tables, n_columns)
    if rules & BUDGET_BOUND:
        most = least(most, budget_bound(k, tables.layer_sizes, budget))
    if rules & PARTITION_BOUND:
        most = least(most, partition_bound(k, matrix, node, tables, n_columns))
    if need > most:
        return INFEASIBLE
    node.header[NEED] = need
    node.header[UPPER_BOUND] = least(
        node.header[UPPER_BOUND], a * most - cheapest(tables.certain, most)
    )

    spent = cheapest(tables.layer_sizes, need)
    leeway = greatest(0, budget - spent)
    if rules & COSTLY_LAYERS:
        deepest = deepest_affordable_layer(k, tables.layer_sizes, need, leeway)
        copy(node.columns, line_of(tables.within, deepest, column_words), column_words)
        fill(advance(tables.layer_sizes, deepest + 1), 0, k + 1 - deepest)
    if wanted == 0:
        return SETTLED

    job.effort += n_candidates * (k + 2) * (1 + column_words)
    # With exactly `need` columns, beating the incumbent allows only so many more misses.
    allowance = a * need - spent - best - 1
    node.header[PIVOT_ROW] = look_ahead(
        job, matrix, node, tables, need, leeway, least(leeway, allowance)
    )
    n_left = count(node.candidates, row_words)
    if n_left < wanted:
        return INFEASIBLE
    # Forced misses: the rows still to be chosen each bring at least their tallied misses.
    if rules & FORCED_MISSES and (
        n_left - tables.forced[k + 1] < wanted or cheapest(tables.forced, wanted) > allowance
    ):
        node.header[NEED] += 1
    if rules & DELETION_BOUND and n_candidates - wanted < need:
        credit = deletion_credit(tables.row_misses, n_candidates, n_candidates - wanted)
        node.header[NEED] = deletion_need(a, tables.overall, credit, node.header[NEED], most, best)
    if node.header[NEED] > most:
        return INFEASIBLE
    return CHANGED if n_left < n_candidates or node.header[NEED] > need else BRANCH


@kernel
def worth_repacking(job: Job, matrix: Matrix, node: Node, a: int, free_at: int) -> bool:
    """Whether shorter bitsets would repay the copying, and the arena has room for it."""
    n_rows = count(node.chosen, matrix.row_words) + count(node.candidates, matrix.row_words)
    n_columns = count(node.columns, matrix.column_words)
    saved = 2 * n_columns * (matrix.row_words - words_for(n_rows))
    saved += 3 * n_rows * (matrix.column_words - words_for(n_columns))
    room = matrix_words(n_rows, n_columns) + (a + 2) * node_words(n_rows, n_columns)
    return 6 * saved > n_rows * n_columns and free_at + room <= job.arena_words


@inlined
def search_shape(
    context: Context, tables: Tables, packing: PackingTables, loaded: Loaded, a: int
) -> None:
    """Search the loaded block for answers with ``a`` rows.

    A node stands for its "exclude" child while its "include" child is on the stack above it.
    """
    job, arena = context.job, context.arena
    at = open_root(context, a, loaded.n_chosen_rows, loaded.n_chosen_columns)
    job.current_shape, job.pause_at = a, job.effort + job.work_limit
    first_dive = job.kind == NEIGHBOURHOOD  # a warm-up always gets to the bottom once
    while at != NO_NODE and not stopped(context.signals):
        matrix = matrix_at(advance(arena, arena[at + MATRIX_AT]))
        node = node_at(advance(arena, at), matrix)
        size = node_words(matrix.n_rows, matrix.n_columns)
        result = reduce_node(job, matrix, node, tables, a, edges_to_beat(job, context.signals))
        if result == CHANGED:
            if worth_repacking(job, matrix, node, a, at + size):
                at = repack(context, matrix, node, at + size)
            continue
        job.nodes += 1
        if result == SETTLED and first_dive:
            job.pause_at = job.effort + job.work_limit
        if result == SETTLED and not pack_columns(context, matrix, node, packing, a):
            break
        if result != BRANCH:
            at, first_dive = node.header[PARENT_AT], False
            continue
        # Only a list of maximal answers needs this rule: bounds deal with the rest otherwise.
        wants_maximal = job.lists_all and a < job.most_rows and job.rules & FREE_VERTICES
        if wants_maximal and choose_free_rows(job.k, matrix, node, tables):
            continue
        row = node.header[PIVOT_ROW]
        discard(node.candidates, row)
        child = node_at(advance(arena, at + size), matrix)
        copy(view(arena, at + size, size), view(arena, at, size), size)
        child.header[PARENT_AT] = at
        add(child.chosen, row)
        at += size
        if should_pause(job, context.signals) and not first_dive:
            break
    if not stopped(context.signals):
        defer_stack(context, at)


@entry
def run_default(job: Job, buffers: Buffers, rule_memory: Words, packing_memory: Words) -> None:
    """Work through the job's items, until done, stopped, or asked to share them."""
    context = open_context(job, buffers)
    tables, packing = open_tables(Tables, rule_memory), open_tables(PackingTables, packing_memory)
    while job.n_done < job.n_items:
        loaded = load_block(context)
        for a in range(loaded.first_shape, loaded.last_shape + 1):
            if context.lists.need[a]:
                search_shape(context, tables, packing, loaded, a)
        if not finish_item(job, context.signals):
            break


class DefaultSearch:
    """One worker's `Search`."""

    def __init__(self) -> None:
        self._rules, self._packing = Scratch(), Scratch()

    def __call__(self, job: Job, buffers: Buffers) -> None:
        size = int(job.n_core_rows), int(job.n_core_columns)
        rules = size_tables(self._rules, int(job.k), *size)
        run_default(job, buffers, rules, size_packing_tables(self._packing, *size))
