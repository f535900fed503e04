"""An entry's Numba types, read from its annotations, so that it can be compiled without a call."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, Protocol, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba import types

Signature = tuple[Any, ...]

_SCALARS = {int: types.int64, bool: types.boolean, float: types.float64}


@cache
def declared(function: Callable[..., Any]) -> Signature:
    hints = get_type_hints(function)
    code = function.__code__
    return tuple(_numba_type(hints[name]) for name in code.co_varnames[: code.co_argcount])


def called_with(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Signature:
    """Numbers take their declared width, whatever NumPy's default is. Arrays keep their own."""
    return tuple(
        kind if _holds_only_numbers(kind) else numba.typeof(argument)
        for kind, argument in zip(declared(function), arguments, strict=True)
    )


def _holds_only_numbers(kind: Any) -> bool:
    if isinstance(kind, types.BaseTuple):
        return all(map(_holds_only_numbers, kind))
    return kind in _SCALARS.values()


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if get_origin(hint) is tuple:
        return types.BaseTuple.from_types([_numba_type(part) for part in get_args(hint)])
    if hasattr(hint, "_fields"):
        parts = [_numba_type(part) for part in get_type_hints(hint).values()]
        return types.BaseTuple.from_types(parts, hint)
    if Protocol in getattr(hint, "__bases__", ()):  # a record, such as Job
        fields = [(name, _numba_type(part).name) for name, part in get_type_hints(hint).items()]
        return numba.from_dtype(np.dtype(fields))
    # NDArray[X] is ndarray[shape, dtype[X]], or in later NumPy an alias that holds only X.
    element = hint
    while get_args(element):
        element = get_args(element)[-1]
    if isinstance(element, type) and issubclass(element, np.generic) and element is not hint:
        return types.Array(numba.from_dtype(np.dtype(element)), 1, "C")
    raise TypeError(f"an entry cannot take an argument that is annotated {hint}")
