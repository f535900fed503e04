"""The rules that look at each candidate row, 16 at a time, and the choice of the pivot."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import NEIGHBOURHOOD, Job
from nx_kbiplex.solver.blocks.matrix import Matrix
from nx_kbiplex.solver.blocks.nodes import Node
from nx_kbiplex.solver.default.column_rules import cheapest
from nx_kbiplex.solver.default.tables import Tables
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.lanes import (
    at_least,
    divided,
    higher,
    highest,
    load,
    lower,
    mask_of,
    spread,
    store,
    tile_degrees,
    where,
    word_at_least,
)
from nx_kbiplex.solver.lowlevel.lines import line_of, tiles_for, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Counts,
    Words,
    advance,
    discard,
    fill,
    least,
    lowest_bit,
    n_bits,
    without_lowest,
    words_for,
)
from nx_kbiplex.solver.lowlevel.sequences import list_members, select_smallest, words_in_use
from nx_kbiplex.solver.problem import UNLIMITED
from nx_kbiplex.solver.rules import Rule


@kernel
def occupied_layers(k: int, layer_sizes: Words) -> tuple[int, int]:
    """The first and the last layer that has columns. There must be one."""
    first, deepest = 0, k
    while not layer_sizes[first]:
        first += 1
    while not layer_sizes[deepest]:
        deepest -= 1
    return first, deepest


def largest_sum(job: Job) -> int:
    """The most that the rules here can add up for one row: its supply, urgency or detour."""
    n_columns, row_k = int(job.n_core_columns), int(job.row_k)
    budget, most_reach = int(job.last_shape) * row_k, n_columns + row_k
    return int(job.n_layers) * n_columns + max(budget, tuning.REACH_WEIGHT * most_reach)


@kernel
def look_ahead(job: Job, matrix: Matrix, node: Node, tables: Tables, budget: int) -> None:
    """Work out each candidate's *reach*: the most columns that an answer with it can have.

    With the row, layers 0 to j supply its neighbours there and k more. Each further column lies
    deeper, and so spends one more of the budget for each such j.
    """
    column_words, n_tiles = matrix.column_words, tiles_for(matrix.n_rows)
    first, deepest = occupied_layers(job.column_k, tables.layer_sizes)
    n_words = words_in_use(node.columns, column_words)
    keeps_near = job.rules & Rule.FORCED_MISSES
    # A column of the last layer can miss no further row.
    missable = tables.within_sizes[deepest] - tables.layer_sizes[job.column_k]
    for tile in range(n_tiles):
        if mask_of(node.candidates, tile):
            degree = tile_degrees(matrix.by_row, tile, column_words, node.columns, n_words)
            reach, supply, near, strength = degree + job.row_k, spread(budget), spread(0), degree
            for j in range(first, deepest):
                within = advance(node.within, j * column_words)
                near = tile_degrees(matrix.by_row, tile, column_words, within, n_words)
                if keeps_near:
                    store(tables.near, j * n_tiles + tile, near)
                strength = strength + near
                supply = supply + lower(near + job.row_k, tables.within_sizes[j])
                reach = lower(reach, divided(supply, j + 1) if j else supply)
            if deepest == job.column_k:
                reach = lower(reach, degree + missable - near)
            store(tables.row_degree, tile, degree)
            store(tables.reach, tile, reach)
            # The pivot is the row closest to failing, or for a warm-up dive the furthest.
            strength = strength + reach * tuning.REACH_WEIGHT if job.sums_fit else degree
            store(tables.urgency, tile, strength if job.kind == NEIGHBOURHOOD else 0 - strength)


@kernel
def count_reaching(counts: Counts, members: Words, n_words: int, threshold: int) -> int:
    size = 0
    for w in range(n_words):
        size += n_bits(members[w] & word_at_least(counts, w, threshold))
    return size


@kernel
def fits_forced_misses(
    job: Job,
    matrix: Matrix,
    node: Node,
    tables: Tables,
    wanted: int,
    need: int,
    leeway: int,
    allowance: int,
) -> bool:
    """Whether ``wanted`` more rows can bring as few misses as ``allowance``, on ``need`` columns.

    The cheapest columns include so many of layers 0 to j. A row lacks an *excess* of these, and
    each one that it does not miss moves a column one layer deeper, which ``leeway`` must pay for.
    That forces a least number of misses on each row, and the rows with the fewest go first.
    """
    first, deepest = occupied_layers(job.column_k, tables.layer_sizes)
    n_tiles, forced = tiles_for(matrix.n_rows), tables.forced
    fill(forced, 0, job.row_k + 1)
    for tile in range(n_tiles):
        waiting, misses = mask_of(node.candidates, tile), 0
        while waiting and misses <= job.row_k:
            detour = spread(0)
            for j in range(first, deepest):
                quota = least(need, tables.within_sizes[j]) - misses
                detour = detour + higher(quota - load(tables.near, j * n_tiles + tile), 0)
            fitting = waiting & at_least(load(tables.row_degree, tile), need - misses)
            fitting &= ~at_least(detour, leeway + 1)
            forced[misses] += n_bits(fitting)
            waiting, misses = waiting & ~fitting, misses + 1
    for misses in range(job.row_k + 1):
        taken = least(wanted, forced[misses])
        wanted, allowance = wanted - taken, allowance - taken * misses
    return wanted == 0 and allowance >= 0


@kernel
def deletion_need(
    matrix: Matrix, node: Node, tables: Tables, n_rows: int, a: int, need: int, most: int, best: int
) -> int:
    """The fewest columns that could beat ``best``, counting misses among all ``n_rows`` live rows.

    An answer's columns miss at least the cheapest total among those, less the misses of the worst
    rows that it could leave out.
    """
    n_columns, rows = 0, tables.row_list
    fill(tables.overall, 0, n_rows + 1)
    for w in range(matrix.column_words):
        word = node.columns[w]
        while word:
            tables.overall[n_rows - tables.column_degree[64 * w + lowest_bit(word)]] += 1
            word = without_lowest(word)
            n_columns += 1
    n_candidates, credit = list_members(node.candidates, matrix.row_words, rows), 0
    for i in range(n_candidates):
        rows[i] = tables.row_degree[rows[i]]
    select_smallest(rows, n_candidates, n_rows - a)
    for i in range(n_rows - a):
        credit += n_columns - rows[i]
    while need <= most and a * need - cheapest(tables.overall, need) + credit <= best:
        need += 1
    return need


@kernel
def first_highest(counts: Counts, members: Words, n_lines: int) -> int:
    """The first of the members with the highest count, or -1 if there are none."""
    best = spread(-UNLIMITED)
    for tile in range(tiles_for(n_lines)):
        best = higher(best, where(mask_of(members, tile), load(counts, tile), -UNLIMITED))
    threshold = highest(best)
    for w in range(words_for(n_lines)):
        reaching = members[w] & word_at_least(counts, w, threshold)
        if reaching:
            return 64 * w + lowest_bit(reaching)
    return -1


@kernel
def drop_twins(matrix: Matrix, node: Node, tables: Tables, pivot: int) -> None:
    """With the pivot left out, leave out the candidates that touch the same live columns.

    An answer with such a row and without the pivot is as good with the two swapped, and those with
    the pivot are searched. A list of all answers must keep such ties.
    """
    column_words = matrix.column_words
    touched = line_of(matrix.by_row, pivot, column_words)
    for w in range(matrix.row_words):
        word = node.candidates[w] & word_at_least(tables.urgency, w, tables.urgency[pivot])
        while word:
            row, advantage = 64 * w + lowest_bit(word), 0
            word = without_lowest(word)
            line = line_of(matrix.by_row, row, column_words)
            for i in range(column_words):
                advantage |= word_of(line, i) & ~word_of(touched, i) & node.columns[i]
            if not advantage:
                discard(node.candidates, row)
