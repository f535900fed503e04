"""Scratch memory as named tables.

A layout is a named tuple of `Words`, `Counts` and `Reals`. Its owner gives each table's length
once, to `Scratch.sized`, and a kernel opens them all with `open_tables`. Uncompiled, each table is
a NumPy view of its own length, so that running into the next one raises IndexError.
"""

from __future__ import annotations

from functools import cache
from itertools import accumulate
from typing import Any, TypeVar, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from nx_kbiplex.solver.lowlevel.native import Counts, Reals, Words

Layout = TypeVar("Layout", bound=tuple[Any, ...])

_LINE_WORDS = 8  # tables start on cache lines, so that no vector load spans two


def aligned_words(size: int) -> Words:
    """Uninitialised words. Pages that a search never touches cost nothing."""
    words = np.empty(size + _LINE_WORDS, dtype=np.int64)
    start = -(words.ctypes.data // 8) % _LINE_WORDS
    return words[start : start + size]


class Scratch:
    """One thread's memory for one layout. It begins with each table's start and length."""

    def __init__(self) -> None:
        self._memory = aligned_words(0)
        self._lengths: dict[str, int] = {}

    def sized(self, layout: type[Any], **lengths: int) -> Words:
        """Memory for tables of these lengths. Their contents last until the lengths change."""
        if lengths != self._lengths:
            ordered = [int(lengths[name]) for name in layout._fields]
            padded = (
                -(-size // _LINE_WORDS) * _LINE_WORDS for size in (2 * len(ordered), *ordered)
            )
            *starts, end = accumulate(padded)
            if len(self._memory) < end:
                self._memory = aligned_words(end)
            self._memory[: 2 * len(ordered)] = [*starts, *ordered]
            self._lengths = lengths
        return self._memory


@cache
def _element_types(layout: type[Any]) -> list[np.dtype[Any]]:
    kinds: dict[Any, Any] = {Words: np.int64, Counts: np.int32, Reals: np.float64}
    return [np.dtype(kinds[hint]) for hint in get_type_hints(layout).values()]


def open_tables(layout: type[Layout], memory: Words) -> Layout:
    kinds = _element_types(layout)
    starts, lengths = memory[: 2 * len(kinds)].reshape(2, -1).tolist()
    tables = [
        memory[start:].view(kind)[:length]
        for start, length, kind in zip(starts, lengths, kinds, strict=True)
    ]
    return layout(*tables)


def _open_tables_type(_: Any) -> Any:
    def typer(layout: Any, memory: Any) -> Any:
        kinds = _element_types(layout.instance_class)
        pointers = [types.CPointer(numba.from_dtype(kind)) for kind in kinds]
        return types.BaseTuple.from_types(pointers, layout.instance_class)

    return typer


def _open_tables(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    memory = context.make_array(signature.args[1])(context, builder, arguments[1]).data
    tables = []
    for index, table in enumerate(signature.return_type):
        start = builder.load(builder.gep(memory, [ir.IntType(64)(index)]))
        tables.append(builder.bitcast(builder.gep(memory, [start]), context.get_value_type(table)))
    return context.make_tuple(builder, signature.return_type, tables)


type_callable(open_tables)(_open_tables_type)
lower_builtin(open_tables, types.NamedTupleClass, types.Array)(_open_tables)
