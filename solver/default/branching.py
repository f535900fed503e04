"""The default search: branch on rows until a shape is full, then pack the columns."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import (
    NEIGHBOURHOOD,
    Buffers,
    Context,
    Job,
    finish_item,
    open_context,
    score_to_beat,
    should_pause,
    start_limits,
    stopped,
)
from nx_kbiplex.solver.blocks.loading import load_block, open_shapes
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import (
    FIRST_SHAPE,
    LAST_SHAPE,
    MOST,
    NO_NODE,
    PARENT_AT,
    Node,
    block_words,
    deepen_layers,
    defer_stack,
    node_at,
    node_words,
    open_node,
    push_child,
    repack,
)
from nx_kbiplex.solver.blocks.objective import BALANCED, EDGES, raise_needs
from nx_kbiplex.solver.default.knapsack import PackingTables, size_packing_tables
from nx_kbiplex.solver.default.packing import pack_columns
from nx_kbiplex.solver.default.query_rules import choose_free_rows
from nx_kbiplex.solver.default.reduction import BRANCH, CHANGED, INFEASIBLE, SETTLED, reduce_node
from nx_kbiplex.solver.default.reporting import NO_ROW, joins_every_answer
from nx_kbiplex.solver.default.row_rules import drop_twins, first_highest
from nx_kbiplex.solver.default.tables import Tables, size_tables
from nx_kbiplex.solver.lowlevel.jit import entry, inlined, kernel
from nx_kbiplex.solver.lowlevel.lines import line_of, tiles_for
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    add,
    advance,
    count,
    discard,
    greatest,
    least,
    words_for,
)
from nx_kbiplex.solver.lowlevel.scratch import Scratch, open_tables
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule


@kernel
def worth_repacking(job: Job, matrix: Matrix, node: Node, free_at: int, is_stable: bool) -> bool:
    """Whether shorter bitsets would repay the copying, and the arena has room for it."""
    old = tiles_for(matrix.n_rows) * matrix.column_words
    old += tiles_for(matrix.n_columns) * matrix.row_words
    if old < tuning.SMALL_MATRIX:
        return False
    n_rows = count(node.chosen, matrix.row_words) + count(node.candidates, matrix.row_words)
    n_columns = count(node.columns, matrix.column_words) + job.n_required_columns
    new = tiles_for(n_rows) * words_for(n_columns) + tiles_for(n_columns) * words_for(n_rows)
    room = 8 + block_words(job.n_layers, node.header[LAST_SHAPE], n_rows, n_columns)
    gain = tuning.REPACK_GAIN if is_stable else tuning.EARLY_REPACK_GAIN
    return new * gain <= old and free_at + room <= job.arena_words


@kernel
def last_in_range(job: Job, need: Words, first: int, last: int, best: int) -> int:
    """The last shape to search in one tree with ``first``.

    One tree saves repeating the same branches, but the rules that count misses need one shape,
    and the more so the larger k is.
    """
    if job.kind == NEIGHBOURHOOD or not job.rules & Rule.SHAPE_RANGES:
        return first
    if job.objective != EDGES or not job.rules & Rule.SHAPES_APART:
        return last
    # Part of a biplex is a biplex. So once misses no longer matter and larger shapes need no fewer
    # columns, ruling out the first shape rules them all out.
    is_smallest = need[first] <= greatest(first + job.side, job.least_columns)
    if is_smallest and (first - job.column_k) * need[first] > best:
        return last
    end, few_misses = first, tuning.COLUMNS_PER_MISS * least(job.row_k, job.column_k)
    while end < last and least(need[end], need[end + 1]) >= few_misses:
        end += 1
    return end


@inlined
def search_shapes(context: Context, tables: Tables, packing: PackingTables, at: int) -> None:
    """Search the stack that starts with this node, or hand it back.

    A node stands for its "exclude" child while its "include" child is on the stack above it.
    """
    job, arena, lists = context.job, context.arena, context.lists
    first, last, planned = arena[at + FIRST_SHAPE], arena[at + LAST_SHAPE], -1
    start_limits(job)
    first_dive = job.kind == NEIGHBOURHOOD  # a warm-up always gets to the bottom once
    while at != NO_NODE and not stopped(context.signals):
        best = score_to_beat(job, context.signals)
        if best != planned:
            raise_needs(context, first, last, best)
            planned = best
        matrix, node = open_node(context, at)
        size = node_words(job.n_layers, matrix.n_rows, matrix.n_columns)
        result = reduce_node(job, lists, matrix, node, tables, best)
        if result != INFEASIBLE and worth_repacking(
            job, matrix, node, at + size, result != CHANGED
        ):
            at = repack(context, matrix, node, at + size)
            continue
        if result == CHANGED:
            continue
        job.nodes += 1
        a = node.header[FIRST_SHAPE]
        if result == SETTLED:
            if first_dive:
                start_limits(job)
            if not pack_columns(context, matrix, node, packing, a):
                break
            node.header[FIRST_SHAPE] += 1
            joiner = packing.joiner[0] if job.rules & Rule.JOINING_ROWS else NO_ROW
            if a < node.header[LAST_SHAPE] and (
                joiner == NO_ROW or not joins_every_answer(context, matrix, node, joiner)
            ):
                continue
        if result != BRANCH:
            at, first_dive = node.header[PARENT_AT], False
            continue
        if (
            job.rules & Rule.FREE_VERTICES
            and node.header[LAST_SHAPE] < job.most_rows
            and job.objective != BALANCED
            and job.kind != NEIGHBOURHOOD
            # A row with misses would loosen the budget, which only a list makes up for.
            and choose_free_rows(job, matrix, node, tables, job.row_k * job.lists_all)
        ):
            continue
        if at + 2 * size > job.arena_words:
            break
        pivot = first_highest(tables.urgency, node.candidates, matrix.n_rows)
        discard(node.candidates, pivot)
        at = push_child(arena, at, size)
        if job.rules & Rule.TWIN_ROWS and not job.lists_all:
            drop_twins(matrix, node, tables, pivot)
        child = node_at(advance(arena, at), job.n_layers, matrix.row_words, matrix.column_words)
        if job.rules & Rule.LOOK_AHEAD:
            child.header[MOST] = least(child.header[MOST], tables.reach[pivot])
        add(child.chosen, pivot)
        line = line_of(matrix.by_row, pivot, matrix.column_words)
        deepen_layers(child.within, job.n_layers, matrix.column_words, line)
        if should_pause(job, context.signals) and not (
            first_dive and job.effort < tuning.FIRST_DIVE_OVERRUN * job.task_limit
        ):
            break
    if not stopped(context.signals):
        defer_stack(context, at)


@entry
def run_default(job: Job, buffers: Buffers, rule_memory: Words, packing_memory: Words) -> None:
    """Work through the job's items, until done, stopped, or asked to share them."""
    context = open_context(job, buffers)
    tables, packing = open_tables(Tables, rule_memory), open_tables(PackingTables, packing_memory)
    while job.n_done < job.n_items:
        root = load_block(context)
        if root != NO_NODE:
            matrix, node = open_node(context, root)
            size = node_words(job.n_layers, matrix.n_rows, matrix.n_columns)
            first, end = node.header[FIRST_SHAPE], node.header[LAST_SHAPE]
            while first <= end and (job.kind != NEIGHBOURHOOD or job.effort < job.task_limit):
                last, need = first, context.lists.need
                if need[first] < UNLIMITED:
                    last = last_in_range(job, need, first, end, score_to_beat(job, context.signals))
                    at = open_shapes(context, root, size, first, last)
                    search_shapes(context, tables, packing, at)
                first = last + 1
        if not finish_item(job, context.signals):
            break


class DefaultSearch:
    """One worker's `Search`."""

    def __init__(self) -> None:
        self._rules, self._packing = Scratch(), Scratch()

    def __call__(self, job: Job, buffers: Buffers) -> None:
        size = int(job.n_core_rows), int(job.n_core_columns)
        rules = size_tables(self._rules, job)
        run_default(job, buffers, rules, size_packing_tables(self._packing, *size))
