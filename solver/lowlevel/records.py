"""NumPy records of 64-bit integers, which kernels read and write in place."""

from __future__ import annotations

from functools import cache
from operator import itemgetter
from typing import Any, get_type_hints

import numpy as np


def new_record(fields: type, like: Any = None) -> Any:
    """A record with the annotated fields of this protocol: all zeros, or a copy."""
    dtype = _dtype_of(fields)
    return np.frombuffer(bytearray(dtype.itemsize if like is None else like.tobytes()), dtype)[0]


@cache
def _dtype_of(fields: type) -> np.dtype[Any]:
    names = list(get_type_hints(fields))
    # Unlike np.record, this reads a field as quickly as an attribute.
    record = type("Record", (np.void,), {name: _field(i) for i, name in enumerate(names)})
    return np.dtype((record, [(name, np.int64) for name in names]))


def _field(index: int) -> property:
    return property(itemgetter(index), lambda record, value: record.__setitem__(index, value))
