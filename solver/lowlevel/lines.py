"""One line of a tiled bit matrix: each operation as plain Python, and as LLVM code."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from nx_kbiplex.solver.lowlevel.native import (
    INT,
    WORDS,
    Words,
    compiled_as,
    count,
    has,
    load_word,
    store_words,
    sum_over_words,
    view,
)

Line = NDArray[np.int64]  # its words are not adjacent, so only this module may index it

TILE = 16  # the lines whose words are interleaved

_I64 = ir.IntType(64)


def tiles_for(n_lines: int) -> int:
    return int(n_lines) + TILE - 1 >> 4


@compiled_as(tiles_for, INT(INT))
def _tiles_for(builder: Any, n_lines: Any) -> Any:
    return builder.lshr(builder.add(n_lines, _I64(TILE - 1)), _I64(4))


def line_of(lines: Words, line: int, n_words: int) -> Line:
    """One line of a bit matrix. A tile holds word 0 of its 16 lines, then word 1, and so on."""
    tile = view(lines, line // TILE * TILE * n_words, TILE * n_words)
    return tile[line % TILE :: TILE]


@compiled_as(line_of, WORDS(WORDS, INT, INT))
def _line_of(builder: Any, lines: Any, line: Any, n_words: Any) -> Any:
    tile = builder.mul(builder.and_(line, _I64(-TILE)), n_words)
    return builder.gep(lines, [builder.add(tile, builder.and_(line, _I64(TILE - 1)))])


def word_of(line: Line, index: int) -> int:
    return int(line[index])


def _in_line(builder: Any, line: Any, index: Any) -> Any:
    return builder.gep(line, [builder.mul(index, _I64(TILE))])


@compiled_as(word_of, INT(WORDS, INT))
def _word_of(builder: Any, line: Any, index: Any) -> Any:
    return builder.load(_in_line(builder, line, index))


def add_word(line: Line, index: int, members: int) -> None:
    line[index] |= members


@compiled_as(add_word, types.none(WORDS, INT, INT))
def _add_word(builder: Any, line: Any, index: Any, members: Any) -> None:
    word = _in_line(builder, line, index)
    builder.store(builder.or_(builder.load(word), members), word)


def touches(line: Line, member: int) -> bool:
    return has(line, member)


@compiled_as(touches, types.boolean(WORDS, INT))
def _touches(builder: Any, line: Any, member: Any) -> Any:
    word = _word_of(builder, line, builder.lshr(member, _I64(6)))
    return builder.trunc(builder.lshr(word, builder.and_(member, _I64(63))), ir.IntType(1))


def degree_in(line: Line, others: Words, n_words: int) -> int:
    """How many members of a bitset the line touches."""
    return count(line[:n_words] & others[:n_words], n_words)


@compiled_as(degree_in, INT(WORDS, WORDS, INT))
def _degree_in(builder: Any, line: Any, others: Any, n_words: Any) -> Any:
    def term(i: Any) -> Any:
        return builder.ctpop(
            builder.and_(_word_of(builder, line, i), load_word(builder, others, i))
        )

    return sum_over_words(builder, n_words, term)


def keep_neighbours(target: Words, line: Line, n_words: int) -> None:
    target[np.arange(n_words)] &= line[:n_words]


@compiled_as(keep_neighbours, types.none(WORDS, WORDS, INT))
def _keep_neighbours(builder: Any, target: Any, line: Any, n_words: Any) -> None:
    def value(i: Any) -> Any:
        return builder.and_(load_word(builder, target, i), _word_of(builder, line, i))

    store_words(builder, target, n_words, value)
