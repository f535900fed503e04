"""Many frozensets at once, through CPython's stable C interface.

This saves the slice, the call and the iterator that Python needs for each set.
Compiled code knows a Python object by its address, so the caller must keep that object alive.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel.jit import entry, is_ready
from nx_kbiplex.solver.lowlevel.native import INT, WORDS, Words, emit_prefetch, pointer

_I32, _I64, _OBJECT = ir.IntType(32), ir.IntType(64), ir.IntType(8).as_pointer()


def frozensets(
    objects: NDArray[np.object_], members: Words, sizes: Words, *, are_plain: bool
) -> Iterator[frozenset[Any]]:
    """A set for each run of ``members``, which are positions in the contiguous ``objects``.

    No other thread may replace those objects meanwhile. They are plain if hashing and comparing
    them runs no Python code, during which another thread could get hold of a half-made set.
    """
    bounds = np.concatenate(([0], sizes.cumsum()))
    if not (are_plain and is_ready(fill_list)) or numba.config.DISABLE_JIT:
        taken = objects.take(members).tolist()
        return (frozenset(taken[start:end]) for start, end in pairwise(bounds.tolist()))

    def some_sets(first: int) -> list[Any]:
        own_bounds = bounds[first : first + tuning.SETS_AT_ONCE + 1]
        sets: list[Any] = [None] * (len(own_bounds) - 1)
        fill_list(id(sets), objects.ctypes.data, members, own_bounds)
        return sets

    return chain.from_iterable(map(some_sets, range(0, len(sizes), tuning.SETS_AT_ONCE)))


@entry
def fill_list(sets: int, objects: int, members: Words, bounds: Words) -> None:
    """``sets`` is the address of a list, and ``objects`` that of an array of references."""
    _fill_list(sets, len(bounds) - 1, objects, pointer(members), pointer(bounds))


@intrinsic  # type: ignore[untyped-decorator]
def _fill_list(_: Any, sets: Any, n_sets: Any, objects: Any, members: Any, bounds: Any) -> Any:
    return types.none(INT, INT, INT, WORDS, WORDS), _emit


def _emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    def call(name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    def item(array: Any, index: Any) -> Any:
        return builder.load(builder.gep(array, [index]))

    def raise_if(has_failed: Any) -> None:
        """Pass on Python's MemoryError."""
        with builder.if_then(has_failed, likely=False):
            call("PyGILState_Release", ir.VoidType(), gil)
            context.call_conv.return_exc(builder)

    sets, n_sets, objects, members, bounds = arguments
    sets, objects = builder.inttoptr(sets, _OBJECT), builder.inttoptr(objects, _OBJECT.as_pointer())
    gil = call("PyGILState_Ensure", _I32)
    # A large graph's labels are seldom in the cache.
    with cgutils.for_range(builder, item(bounds, n_sets), start=item(bounds, _I64(0))) as member:
        emit_prefetch(builder, item(objects, item(members, member.index)))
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
