"""The arena: one block's header and trails, and then its bit matrices and nodes, as a stack.

It holds places and never addresses, so it can be moved, or copied to another thread.
"""

from __future__ import annotations

from typing import NamedTuple

from nx_kbiplex.solver.lowlevel.extract import extract_bits
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import (
    Words,
    lowest_bit,
    n_bits,
    shifted_down,
    shifted_up,
    view,
    without_lowest,
    words_for,
)

# The block's header. Its rows are the chosen ones, the candidates, and then the excluded ones.
STEP_WORDS = 0  # the most that one branch can add to the stack
N_ROWS = 1
N_COLUMNS = 2
N_CHOSEN_ROWS = 3
N_CANDIDATE_ROWS = 4
TRAILS = 5  # the vertices of the answer so far: a word for each row, and then for each column

# How every node starts. This thread owes the branches from NEXT up to STOP.
PARENT = 0
NEXT = 1
STOP = 2
END = 3  # where its children go
LINES_AT = 4  # its rows, and then its columns
NODE_HEADER = 6
LONGEST_HEADER = 16

NO_NODE = -1


class Lines(NamedTuple):
    """One side of a bit matrix."""

    size: int
    n_words: int  # in a line. Columns have none at k=0.
    ids: Words  # in the input graph
    allowed: Words  # the misses that each may have in this matrix
    bits: Words


@kernel
def lines_words(size: int, n_words: int) -> int:
    return 2 + size * (2 + n_words)


@kernel
def lines_at(arena: Words, at: int) -> Lines:
    size, n_words = arena[at], arena[at + 1]
    return Lines(
        size,
        n_words,
        view(arena, at + 2, size),
        view(arena, at + 2 + size, size),
        view(arena, at + 2 + 2 * size, size * n_words),
    )


@kernel
def new_lines(arena: Words, at: int, size: int, n_words: int) -> Lines:
    arena[at], arena[at + 1] = size, n_words
    return lines_at(arena, at)


@kernel
def line_of(lines: Lines, i: int) -> Words:
    return view(lines.bits, i * lines.n_words, lines.n_words)


@kernel
def node_words(n_rows: int, n_columns: int) -> int:
    """The most that a node takes."""
    return LONGEST_HEADER + 4 * (words_for(n_rows) + words_for(n_columns)) + n_rows + n_columns


@kernel
def select(bits: Words, n_words: int, selection: Words) -> int:
    """A *selection* is a set as pairs of a place and a word, without the empty words."""
    n_pairs = 0
    for w in range(n_words):
        selection[2 * n_pairs], selection[2 * n_pairs + 1] = w, bits[w]
        n_pairs += bits[w] != 0
    return n_pairs


@kernel
def gather_bits(target: Words, bits: Words, selection: Words, n_pairs: int) -> None:
    """Renumber a set by the selected members, and leave out the others."""
    word, filled, n_written = 0, 0, 0
    for i in range(n_pairs):
        mask = selection[2 * i + 1]
        part = extract_bits(bits[selection[2 * i]], mask)
        word |= shifted_up(part, filled)
        if filled + n_bits(mask) >= 64:
            target[n_written] = word
            word = shifted_down(shifted_down(part, 1), 63 - filled)
            n_written += 1
        filled = filled + n_bits(mask) & 63
    if filled or not n_written:
        target[n_written] = word


@kernel
def gather_values(target: Words, values: Words, selection: Words, n_pairs: int) -> None:
    size = 0
    for i in range(n_pairs):
        word = selection[2 * i + 1]
        while word:
            target[size] = values[64 * selection[2 * i] + lowest_bit(word)]
            size += 1
            word = without_lowest(word)
