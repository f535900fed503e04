"""A block as two bit matrices, laid out in a worker's arena."""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.blocks.context import Context
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import Words, add, copy, fill, least, view, widen
from nx_kbiplex.solver.lowlevel.sequences import words_for

# A binary search costs about as much as scanning this many neighbours.
SEARCH_COST = 16


class Matrix(NamedTuple):
    n_rows: int
    n_columns: int
    row_words: int  # the length of a set of rows
    column_words: int
    row_ids: Words  # the vertex that each row stands for
    column_ids: Words
    by_row: Words  # for each row, the set of its columns
    by_column: Words


@kernel
def matrix_words(n_rows: int, n_columns: int) -> int:
    return 2 + n_rows * (1 + words_for(n_columns)) + n_columns * (1 + words_for(n_rows))


@kernel
def matrix_at(memory: Words) -> Matrix:
    n_rows, n_columns = widen(memory[0]), widen(memory[1])
    column_words = words_for(n_columns)
    by_row = 2 + n_rows + n_columns
    return Matrix(
        n_rows,
        n_columns,
        words_for(n_rows),
        column_words,
        view(memory, 2, n_rows),
        view(memory, 2 + n_rows, n_columns),
        view(memory, by_row, n_rows * column_words),
        view(memory, by_row + n_rows * column_words, n_columns * words_for(n_rows)),
    )


@kernel
def empty_matrix(memory: Words, n_rows: int, n_columns: int) -> Matrix:
    fill(memory, 0, matrix_words(n_rows, n_columns))
    memory[0], memory[1] = n_rows, n_columns
    return matrix_at(memory)


@kernel
def line_of(lines: Words, line: int, n_words: int) -> Words:
    return view(lines, line * n_words, n_words)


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
def reading_cost(offsets: Words, vertices: Words, n_vertices: int, n_others: int) -> int:
    total = 0
    for i in range(n_vertices):
        total += least(offsets[vertices[i] + 1] - offsets[vertices[i]], SEARCH_COST * n_others)
    return total


@kernel
def pack_matrix(context: Context, n_rows: int, n_columns: int) -> Matrix:
    """Pack the listed rows and columns at the start of the arena, reading the cheaper side."""
    offsets, neighbours, place = context.offsets, context.neighbours, context.marks
    matrix = empty_matrix(context.arena, n_rows, n_columns)
    copy(matrix.row_ids, context.lists.rows, n_rows)
    copy(matrix.column_ids, context.lists.columns, n_columns)
    by_rows = reading_cost(offsets, context.lists.rows, n_rows, n_columns)
    by_columns = reading_cost(offsets, context.lists.columns, n_columns, n_rows)
    read = matrix if by_rows <= by_columns else transposed(matrix)
    for j in range(read.n_columns):
        place[read.column_ids[j]] = j + 1
    for i in range(read.n_rows):
        vertex, line = read.row_ids[i], line_of(read.by_row, i, read.column_words)
        if offsets[vertex + 1] - offsets[vertex] > SEARCH_COST * read.n_columns:
            for j in range(read.n_columns):
                if are_adjacent(offsets, neighbours, vertex, read.column_ids[j]):
                    add(line, j)
                    add(line_of(read.by_column, j, read.row_words), i)
        else:
            for position in range(offsets[vertex], offsets[vertex + 1]):
                j = place[neighbours[position]] - 1
                if j >= 0:
                    add(line, j)
                    add(line_of(read.by_column, j, read.row_words), i)
    for j in range(read.n_columns):
        place[read.column_ids[j]] = 0
    return matrix
