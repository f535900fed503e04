"""Many instances of a class with slots, each with its own frozensets, made by compiled code.

This saves the slices, calls and iterators that Python needs for each. It calls only CPython's
stable C interface. Compiled code knows an object by its address, so the caller keeps that alive.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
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
_VOID = ir.VoidType()
# A plan starts with the class's address and where its three runs end: the positions of the slots
# for sets, of those for the number, and of the shared ones, each followed by its value's address.
_PLAN_HEADER = 4


def can_make_instances() -> bool:
    return not numba.config.DISABLE_JIT and is_ready(fill_list)


class InstanceMaker:
    """Of a class whose instances have slots and no dictionary. No method of theirs is called.

    ``sets`` and ``numbers`` name the slots that differ, and ``shared`` has the values of others.
    """

    def __init__(
        self, kind: type, sets: Sequence[str], numbers: Sequence[str], shared: Mapping[str, Any]
    ) -> None:
        self._kept_alive, self._n_sets = (kind, *shared.values()), len(sets)
        runs = [[_slot_position(kind, name) for name in names] for names in (sets, numbers)]
        runs.append([x for name in shared for x in (_slot_position(kind, name), id(shared[name]))])
        ends = _PLAN_HEADER + np.cumsum([len(run) for run in runs])
        self._plan = np.array([id(kind), *ends, *chain(*runs)], dtype=np.int64)

    def make(
        self, numbers: Words, objects: NDArray[np.object_], members: Words, sizes: Words
    ) -> Iterator[Any]:
        """One for each number. Its sets are the next runs of ``members``, of these sizes.

        Members are positions in the contiguous ``objects``, which no thread may replace meanwhile.
        Hashing and comparing them must run no Python code, during which another thread could get
        hold of a half-made set. Instances are made, and kept alive, a group at a time. Code that
        walks the heap may see one before its slots are final.
        """
        bounds = np.concatenate(([0], sizes.cumsum()))

        def some(first: int) -> list[Any]:
            own = numbers[first : first + tuning.INSTANCES_AT_ONCE]
            made: list[Any] = [None] * len(own)
            rest = bounds[first * self._n_sets :]
            fill_list(id(made), self._plan, own, objects.ctypes.data, members, rest)
            return made

        return chain.from_iterable(map(some, range(0, len(numbers), tuning.INSTANCES_AT_ONCE)))


def _slot_position(kind: type, name: str) -> int:
    """In words from the start of an instance. It is found by trial, so no layout is assumed."""
    instance: Any = object.__new__(kind)
    object.__setattr__(instance, name, mark := object())
    words = ctypes.c_size_t * (kind.__basicsize__ // ctypes.sizeof(ctypes.c_size_t))
    return list(words.from_address(id(instance))).index(id(mark))


@entry
def fill_list(
    made: int, plan: Words, numbers: Words, objects: int, members: Words, bounds: Words
) -> None:
    """``made`` is the address of a list, and ``objects`` that of an array of references."""
    n = len(numbers)
    _fill_list(made, n, pointer(plan), pointer(numbers), objects, pointer(members), pointer(bounds))


@intrinsic  # type: ignore[untyped-decorator]
def _fill_list(
    _: Any, made: Any, n: Any, plan: Any, numbers: Any, objects: Any, members: Any, bounds: Any
) -> Any:
    return types.none(INT, INT, WORDS, WORDS, INT, WORDS, WORDS), _emit


def _emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    def call(name: str, result: Any, *values: Any) -> Any:
        kind = ir.FunctionType(result, [value.type for value in values])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    def item(array: Any, index: Any, offset: int = 0) -> Any:
        return builder.load(builder.gep(array, [builder.add(index, _I64(offset))]))

    def raise_if(has_failed: Any) -> None:
        """Pass on Python's MemoryError."""
        with builder.if_then(has_failed, likely=False):
            call("PyGILState_Release", _VOID, gil)
            context.call_conv.return_exc(builder)

    def new(name: str, *values: Any) -> Any:
        raise_if(cgutils.is_null(builder, found := call(name, _OBJECT, *values)))
        return found

    def give(at: Any, value: Any) -> None:
        """The slot that the plan names there is empty, and takes over one reference."""
        builder.store(value, builder.gep(slots, [item(plan, at)]))

    def fill(target: Any, run: Any) -> None:
        with cgutils.for_range(builder, item(bounds, run, 1), start=item(bounds, run)) as member:
            status = call("PySet_Add", _I32, target, item(objects, item(members, member.index)))
            raise_if(cgutils.is_not_null(builder, status))

    made, n, plan, numbers, objects, members, bounds = arguments
    made, objects = builder.inttoptr(made, _OBJECT), builder.inttoptr(objects, _OBJECT.as_pointer())
    kind, sets_end, numbers_end, shared_end = (item(plan, _I64(i)) for i in range(_PLAN_HEADER))
    n_sets = builder.sub(sets_end, _I64(_PLAN_HEADER))
    gil = call("PyGILState_Ensure", _I32)
    # A large graph's labels are seldom in the cache.
    first, stop = item(bounds, _I64(0)), item(bounds, builder.mul(n, n_sets))
    with cgutils.for_range(builder, stop, start=first) as member:
        emit_prefetch(builder, item(objects, item(members, member.index)))
    with cgutils.for_range(builder, n) as each:
        instance = new("PyType_GenericAlloc", builder.inttoptr(kind, _OBJECT), _I64(0))
        call("PyList_SetItem", _I32, made, each.index, instance)  # which takes over our reference
        slots = builder.bitcast(instance, _OBJECT.as_pointer())
        with cgutils.for_range(builder, n_sets) as own:
            # While the slot's reference is the only one, a frozenset may be filled.
            target = new("PyFrozenSet_New", _OBJECT(None))
            give(builder.add(own.index, _I64(_PLAN_HEADER)), target)
            fill(target, builder.add(builder.mul(each.index, n_sets), own.index))
        number = new("PyLong_FromLongLong", item(numbers, each.index))
        with cgutils.for_range(builder, numbers_end, start=sets_end) as at:
            call("Py_IncRef", _VOID, number)
            give(at.index, number)
        call("Py_DecRef", _VOID, number)
        with cgutils.for_range_slice(builder, numbers_end, shared_end, _I64(2)) as (at, _):
            call("Py_IncRef", _VOID, value := builder.inttoptr(item(plan, at, 1), _OBJECT))
            give(at, value)
    call("PyGILState_Release", _VOID, gil)
    return context.get_dummy_value()
