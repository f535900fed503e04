"""Many frozensets at once, through CPython's stable C interface.

For sets of a few members, calling ``frozenset`` on slices of a list takes about twice as long.
Compiled code knows a Python object by its address, so the caller must keep that object alive.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel.jit import entry, is_ready
from nx_kbiplex.solver.lowlevel.native import INT, WORDS, Words, pointer

_I32, _I64, _OBJECT = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()


def frozensets(objects: NDArray[np.object_], members: Words, sizes: Words) -> Iterator[Any]:
    """A set for each run of ``members``, which are positions in the contiguous ``objects``.

    No other thread may replace those objects meanwhile.
    """
    bounds = np.concatenate(([0], sizes.cumsum()))
    fill = fill_compiled if is_ready(fill_compiled) else fill_list  # no reader waits for LLVM

    def some_sets(first: int) -> list[Any]:
        own_bounds = bounds[first : first + tuning.SETS_AT_ONCE + 1]
        sets: list[Any] = [None] * (len(own_bounds) - 1)
        fill(id(sets), len(sets), objects.ctypes.data, members, own_bounds)
        return sets

    return chain.from_iterable(map(some_sets, range(0, len(sizes), tuning.SETS_AT_ONCE)))


def compile_frozensets() -> None:
    nothing, no_sets = np.zeros(1, dtype=np.int64), list[Any]()
    fill_compiled(id(no_sets), 0, 0, nothing, nothing)


@entry
def fill_compiled(sets: int, n_sets: int, objects: int, members: Words, bounds: Words) -> None:
    fill_list(sets, n_sets, objects, pointer(members), pointer(bounds))


def fill_list(sets: int, n_sets: int, objects: int, members: Words, bounds: Words) -> None:
    """``sets`` is the address of a list, and ``objects`` that of an array of references."""
    known = ctypes.cast(objects, ctypes.POINTER(ctypes.py_object))
    ctypes.cast(sets, ctypes.py_object).value[:] = [
        frozenset(known[member] for member in members[bounds[i] : bounds[i + 1]].tolist())
        for i in range(n_sets)
    ]


def _fill_list_type(_: Any) -> Any:
    return lambda sets, n_sets, objects, members, bounds: types.none(INT, INT, INT, WORDS, WORDS)


def _fill_list(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    def call(name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    def item(array: Any, index: Any) -> Any:
        return builder.load(builder.gep(array, [index]))

    def raise_if(has_failed: Any) -> None:
        """Pass on Python's exception, such as a Ctrl-C within a label's own ``__hash__``."""
        with builder.if_then(has_failed, likely=False):
            call("PyGILState_Release", ir.VoidType(), gil)
            context.call_conv.return_exc(builder)

    sets, n_sets, objects, members, bounds = arguments
    sets, objects = builder.inttoptr(sets, _OBJECT), builder.inttoptr(objects, _OBJECT.as_pointer())
    gil = call("PyGILState_Ensure", _I32)
    with cgutils.for_range(builder, n_sets) as each:
        new = call("PyFrozenSet_New", _OBJECT, _OBJECT(None))
        raise_if(cgutils.is_null(builder, new))
        # The list takes over our reference. While that is the only one, a frozenset may be filled.
        call("PyList_SetItem", _I32, sets, each.index, new)
        start, end = item(bounds, each.index), item(bounds, builder.add(each.index, _I64(1)))
        with cgutils.for_range(builder, end, start=start) as member:
            status = call("PySet_Add", _I32, new, item(objects, item(members, member.index)))
            raise_if(cgutils.is_not_null(builder, status))
    call("PyGILState_Release", ir.VoidType(), gil)
    return context.get_dummy_value()


type_callable(fill_list)(_fill_list_type)
lower_builtin(fill_list, INT, INT, INT, WORDS, WORDS)(_fill_list)
