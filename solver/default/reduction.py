"""One round of the default search's rules on one node, which stands for a range of shapes."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import Job, Lists
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import FIRST_SHAPE, LAST_SHAPE, MOST, NEED, UPPER_BOUND, Node
from nx_kbiplex.solver.blocks.objective import EDGES, score_of
from nx_kbiplex.solver.default.column_rules import (
    budget_bound,
    cheapest,
    count_column_degrees,
    drop_costly_layers,
    miss_budget,
    peel_columns,
    shape_need,
)
from nx_kbiplex.solver.default.query_rules import choose_rows, keep_required_columns
from nx_kbiplex.solver.default.row_rules import (
    count_reaching,
    deletion_need,
    fits_forced_misses,
    look_ahead,
)
from nx_kbiplex.solver.default.tables import Tables
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lanes import word_at_least
from nx_kbiplex.solver.lowlevel.lines import TILE
from nx_kbiplex.solver.lowlevel.native import count, fill, greatest, least
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule

# What a round makes of a node.
INFEASIBLE = 0  # no answer here beats the cutoff
CHANGED = 1  # another round may do more
SETTLED = 2  # the chosen rows are enough for the first shape
BRANCH = 3  # `Tables.urgency` rates the candidates


@inlined
def match_rows_to_shapes(job: Job, matrix: Matrix, node: Node) -> tuple[int, int]:
    """Close the shapes that the rows cannot make, and settle the rows that the others all agree on.

    Returns the numbers of chosen rows and of candidates.
    """
    header, row_words = node.header, matrix.row_words
    n_chosen, n_candidates = count(node.chosen, row_words), count(node.candidates, row_words)
    header[FIRST_SHAPE] = greatest(header[FIRST_SHAPE], n_chosen)
    header[LAST_SHAPE] = least(header[LAST_SHAPE], n_chosen + n_candidates)
    if header[FIRST_SHAPE] == n_chosen + n_candidates:
        choose_rows(job, matrix, node, node.candidates)
        n_chosen, n_candidates = n_chosen + n_candidates, 0
    elif header[LAST_SHAPE] == n_chosen:
        fill(node.candidates, 0, row_words)
        n_candidates = 0
    return n_chosen, n_candidates


@inlined
def round_effort(job: Job, matrix: Matrix) -> int:
    """A round reads the matrix four times, and once for each layer, a tile at a time."""
    size = matrix.n_rows * matrix.column_words + matrix.n_columns * matrix.row_words
    fixed = tuning.NODE_EFFORT + tuning.LAYER_EFFORT * job.column_k
    return fixed + size * (4 + job.column_k) // TILE


@inlined
def narrow_by_columns(
    job: Job, lists: Lists, matrix: Matrix, node: Node, tables: Tables, best: int
) -> bool:
    """Close the shapes at both ends of the range that have too few columns. False if all have."""
    header = node.header
    first, last, need, from_last = header[FIRST_SHAPE], header[LAST_SHAPE], UNLIMITED, True
    while first <= last:
        a = last if from_last else first
        need = greatest(header[NEED], lists.need[a])
        if need <= header[MOST]:
            need = shape_need(job, matrix, node, tables, a, need, header[MOST], best)
        if need > header[MOST] or need == UNLIMITED:
            first, last = first + (not from_last), last - from_last
        elif from_last and first < last:
            from_last = False
        else:
            break
    if first < last:
        need = greatest(lists.fewest[last], first + job.side)
    header[FIRST_SHAPE], header[LAST_SHAPE] = first, last
    header[NEED] = greatest(header[NEED], need)
    return bool(first <= last)


@kernel
def drop_short_rows(
    job: Job, lists: Lists, matrix: Matrix, node: Node, tables: Tables, n_chosen: int
) -> int:
    """Drop the candidates whose reach is short of every shape. Returns how many stay, or -1.

    First close the shapes at both ends for which too few candidates reach the columns needed.
    """
    header, rows, n_words = node.header, node.candidates, matrix.row_words
    first, last = header[FIRST_SHAPE], header[LAST_SHAPE]
    if job.rules & Rule.ROW_COUNT and first < last:
        while count_reaching(tables.reach, rows, n_words, lists.need[last]) < last - n_chosen:
            last -= 1
            if last < first:
                return -1
        while count_reaching(tables.reach, rows, n_words, lists.need[first]) < first - n_chosen:
            first += 1
        header[FIRST_SHAPE], header[LAST_SHAPE] = first, last
        header[NEED] = greatest(header[NEED], lists.fewest[last])
    if job.rules & Rule.LOOK_AHEAD:
        for w in range(n_words):
            rows[w] &= word_at_least(tables.reach, w, header[NEED])
    n_left = count(rows, n_words)
    return n_left if n_chosen + n_left >= first else -1


@inlined
def limit_columns(job: Job, matrix: Matrix, node: Node, tables: Tables) -> int:
    """Peel the columns, and lower the most that an answer can have. Returns the budget."""
    header, budget = node.header, 0
    least_degree = header[FIRST_SHAPE] - job.column_k if job.rules & Rule.COLUMN_DEGREE else 0
    n_columns = peel_columns(job, matrix, node, tables, least_degree)
    most = least(header[MOST], n_columns)
    if job.column_k and header[NEED] <= most:
        budget = miss_budget(job.row_k, matrix, node, n_columns)
        if job.rules & Rule.BUDGET_BOUND:
            most = least(most, budget_bound(job.column_k, tables.layer_sizes, budget))
    header[MOST] = most
    header[UPPER_BOUND] = least(header[UPPER_BOUND], score_of(job, header[LAST_SHAPE], most, 0))
    return budget


@inlined
def raise_need_by_misses(
    job: Job,
    matrix: Matrix,
    node: Node,
    tables: Tables,
    best: int,
    spent: int,
    leeway: int,
    is_stable: bool,
) -> bool:
    """With one shape and exactly the columns needed, beating ``best`` allows only so many misses.

    The cheapest such columns have ``spent`` already. ``is_stable`` says that no row has been
    dropped since the columns' degrees were counted. False if the need rises out of reach.
    """
    header = node.header
    a, need, most = header[FIRST_SHAPE], header[NEED], header[MOST]
    if a < header[LAST_SHAPE] or job.objective != EDGES or not job.column_k:
        return True
    n_chosen, allowance = count(node.chosen, matrix.row_words), a * need - spent - best - 1
    n_rows = n_chosen + count(node.candidates, matrix.row_words)
    if job.rules & Rule.FORCED_MISSES and not fits_forced_misses(
        job, matrix, node, tables, a - n_chosen, need, least(leeway, allowance), allowance
    ):
        header[NEED] += 1
    elif job.rules & Rule.DELETION_BOUND and is_stable and (n_rows - a) * 2 < need:
        most = least(most, tables.within_sizes[job.column_k])
        header[NEED] = deletion_need(matrix, node, tables, n_rows, a, need, most, best)
    return bool(header[NEED] <= most)


@kernel
def reduce_node(
    job: Job, lists: Lists, matrix: Matrix, node: Node, tables: Tables, best: int
) -> int:
    header = node.header
    if job.n_required_columns and not keep_required_columns(job, matrix, node, tables):
        return INFEASIBLE
    n_chosen, n_candidates = match_rows_to_shapes(job, matrix, node)
    if header[FIRST_SHAPE] > header[LAST_SHAPE]:
        return INFEASIBLE
    job.effort += round_effort(job, matrix)

    count_column_degrees(matrix, node, tables)
    if not narrow_by_columns(job, lists, matrix, node, tables, best):
        return INFEASIBLE
    first, need = header[FIRST_SHAPE], header[NEED]
    budget = limit_columns(job, matrix, node, tables)
    if need > header[MOST]:
        return INFEASIBLE
    spent = cheapest(tables.layer_sizes, need) if job.column_k else 0
    leeway = greatest(0, budget - spent)
    if job.rules & Rule.COSTLY_LAYERS and leeway < job.column_k:
        drop_costly_layers(job.column_k, matrix, node, tables, need, leeway)
    if first == n_chosen:
        return SETTLED

    look_ahead(job, matrix, node, tables, budget)
    n_left = drop_short_rows(job, lists, matrix, node, tables, n_chosen)
    if n_left < 0:
        return INFEASIBLE
    if header[FIRST_SHAPE] > first or header[NEED] > need:
        return CHANGED
    is_stable = n_left == n_candidates
    if not raise_need_by_misses(job, matrix, node, tables, best, spent, leeway, is_stable):
        return INFEASIBLE
    return BRANCH if is_stable and header[NEED] == need else CHANGED
