"""A block as two bit matrices, one for each side's lines, laid out in tiles."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.context import Context, Job
from nx_kbiplex.solver.lowlevel.extract import extract_bits
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.lines import TILE, add_word, line_of, tiles_for, word_of
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    clear,
    copy,
    least,
    n_bits,
    shifted_down,
    shifted_up,
    view,
    widen,
    words_for,
)
from nx_kbiplex.solver.lowlevel.sequences import fetch_ahead

HEADER_WORDS = 8  # the numbers of rows and columns, and padding to a cache line


class Matrix(NamedTuple):
    n_rows: int
    n_columns: int
    row_words: int  # the length of a set of rows
    column_words: int
    row_ids: Words  # the vertex that each row stands for
    column_ids: Words
    by_row: Words  # for each row, the set of its columns; see `line_of`
    by_column: Words


@kernel
def matrix_words(n_rows: int, n_columns: int) -> int:
    by_row = tiles_for(n_rows) * (1 + words_for(n_columns))
    return HEADER_WORDS + TILE * (by_row + tiles_for(n_columns) * (1 + words_for(n_rows)))


@kernel
def matrix_at(memory: Words) -> Matrix:
    n_rows, n_columns = widen(memory[0]), widen(memory[1])
    row_words, column_words = words_for(n_rows), words_for(n_columns)
    padded_rows, padded_columns = TILE * tiles_for(n_rows), TILE * tiles_for(n_columns)
    by_row = HEADER_WORDS + padded_rows + padded_columns
    return Matrix(
        n_rows,
        n_columns,
        row_words,
        column_words,
        view(memory, HEADER_WORDS, n_rows),
        view(memory, HEADER_WORDS + padded_rows, n_columns),
        view(memory, by_row, padded_rows * column_words),
        view(memory, by_row + padded_rows * column_words, padded_columns * row_words),
    )


@kernel
def empty_matrix(memory: Words, n_rows: int, n_columns: int) -> Matrix:
    clear(memory, matrix_words(n_rows, n_columns))
    memory[0], memory[1] = n_rows, n_columns
    return matrix_at(memory)


@kernel
def transposed(matrix: Matrix) -> Matrix:
    return Matrix(
        matrix.n_columns,
        matrix.n_rows,
        matrix.column_words,
        matrix.row_words,
        matrix.column_ids,
        matrix.row_ids,
        matrix.by_column,
        matrix.by_row,
    )


@kernel
def find_position(neighbours: Vertices, start: int, end: int, vertex: int) -> int:
    """Where ``vertex`` is, or would go, in a sorted list."""
    size = end - start
    while size > 1:
        half = size >> 1
        start += half if neighbours[start + half - 1] < vertex else 0
        size -= half
    return start + (size == 1 and neighbours[start] < vertex)


@kernel
def are_adjacent(offsets: Words, neighbours: Vertices, vertex: int, other: int) -> bool:
    end = offsets[vertex + 1]
    position = find_position(neighbours, offsets[vertex], end, other)
    return bool(position < end and neighbours[position] == other)


@kernel
def exceeds_cache(job: Job) -> bool:
    return job.n_core_rows + job.n_core_columns > tuning.CACHED_VERTICES


@kernel
def reading_cost(offsets: Words, vertices: Words, n_vertices: int, n_others: int) -> int:
    total = 0
    for i in range(n_vertices):
        total += least(
            offsets[vertices[i] + 1] - offsets[vertices[i]], tuning.SEARCH_COST * n_others
        )
    return total


@inlined
def join(matrix: Matrix, i: int, j: int) -> None:
    add_word(line_of(matrix.by_row, i, matrix.column_words), j >> 6, shifted_up(1, j & 63))
    add_word(line_of(matrix.by_column, j, matrix.row_words), i >> 6, shifted_up(1, i & 63))


@kernel
def pack_matrix(context: Context, n_rows: int, n_columns: int) -> Matrix:
    """Pack the listed rows and columns at the start of the arena, reading the cheaper side."""
    offsets, neighbours, place = context.offsets, context.neighbours, context.marks
    rows, columns, found = context.lists.rows, context.lists.columns, context.lists.places
    matrix = empty_matrix(context.arena, n_rows, n_columns)
    copy(matrix.row_ids, rows, n_rows)
    copy(matrix.column_ids, columns, n_columns)
    by_rows = reading_cost(offsets, rows, n_rows, n_columns)
    by_columns = reading_cost(offsets, columns, n_columns, n_rows)
    context.job.effort += 2 * least(by_rows, by_columns)
    read = matrix if by_rows <= by_columns else transposed(matrix)
    for j in range(read.n_columns):
        place[read.column_ids[j]] = j + 1
    for i in range(read.n_rows):
        vertex, n_found = read.row_ids[i], 0
        if offsets[vertex + 1] - offsets[vertex] > tuning.SEARCH_COST * read.n_columns:
            for j in range(read.n_columns):
                found[n_found] = j
                n_found += are_adjacent(offsets, neighbours, vertex, read.column_ids[j])
        else:
            # Listing first avoids a branch that no CPU could predict.
            end, is_vast = offsets[vertex + 1], exceeds_cache(context.job)
            for position in range(offsets[vertex], end):
                if is_vast:
                    fetch_ahead(place, neighbours, position, end)
                found[n_found] = place[neighbours[position]] - 1
                n_found += place[neighbours[position]] > 0
        for j in range(n_found):
            join(read, i, found[j])
    for j in range(read.n_columns):
        place[read.column_ids[j]] = 0
    return matrix


@kernel
def extract_rows(source: Matrix, rows: Words, columns: Words, target: Matrix) -> None:
    """Fill an empty matrix's ``by_row`` and ids from the listed rows, cut to a set of columns."""
    for first in range(0, target.n_rows, TILE):
        end, filled = least(first + TILE, target.n_rows), 0
        for w in range(source.column_words):
            mask, at, shift = columns[w], filled >> 6, filled & 63
            filled += n_bits(mask)
            spills = filled > 64 * at + 64
            for i in range(first, end if mask else first):
                old = word_of(line_of(source.by_row, rows[i], source.column_words), w)
                bits, line = extract_bits(old, mask), line_of(target.by_row, i, target.column_words)
                add_word(line, at, shifted_up(bits, shift))
                if spills:
                    add_word(line, at + 1, shifted_down(bits, 64 - shift))
    for i in range(target.n_rows):
        target.row_ids[i] = source.row_ids[rows[i]]


@kernel
def extract_set(members: Words, kept: Words, n_words: int, target: Words) -> None:
    """Renumber a set into an empty one, as `extract_rows` renumbers the ``kept`` lines."""
    filled = 0
    for w in range(n_words):
        bits, at, shift = extract_bits(members[w], kept[w]), filled >> 6, filled & 63
        filled += n_bits(kept[w])
        if bits:
            target[at] |= shifted_up(bits, shift)
        if filled > 64 * at + 64:
            target[at + 1] |= shifted_down(bits, 64 - shift)
