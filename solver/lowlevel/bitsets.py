"""Operations on two bitsets, each as plain Python and as LLVM code. ``n_words`` is at least 1."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types

from nx_kbiplex.solver.lowlevel.native import (
    INT,
    WORDS,
    Words,
    compiled_as,
    count,
    load_word,
    store_words,
    sum_over_words,
)


def count_outside(bits: Words, other: Words, n_words: int) -> int:
    """How many members of ``bits`` the other set lacks."""
    return count(bits[:n_words] & ~other[:n_words], n_words)


@compiled_as(count_outside, INT(WORDS, WORDS, INT))
def _count_outside(builder: Any, bits: Any, other: Any, n_words: Any) -> Any:
    def term(i: Any) -> Any:
        lacking = builder.not_(load_word(builder, other, i))
        return builder.ctpop(builder.and_(load_word(builder, bits, i), lacking))

    return sum_over_words(builder, n_words, term)


def intersect(target: Words, source: Words, n_words: int) -> None:
    target[np.arange(n_words)] &= source[:n_words]


@compiled_as(intersect, types.none(WORDS, WORDS, INT))
def _intersect(builder: Any, target: Any, source: Any, n_words: Any) -> None:
    def value(i: Any) -> Any:
        return builder.and_(load_word(builder, target, i), load_word(builder, source, i))

    store_words(builder, target, n_words, value)
