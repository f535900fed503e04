"""A key and an id in one word, which sorts by the key and then by the id."""

from __future__ import annotations

from nx_kbiplex.solver.lowlevel.native import compiled_operation

LAST_ID = 2**32 - 1


def keyed(key: int, identifier: int) -> int:
    return int(key) << 32 | int(identifier)


def key_of(entry: int) -> int:
    return int(entry) >> 32


def id_of(entry: int) -> int:
    return int(entry) & LAST_ID


compiled_operation(keyed, lambda emit, key, low: emit.or_(emit.shl(key, key.type(32)), low))
compiled_operation(key_of, lambda emit, entry: emit.ashr(entry, entry.type(32)))
compiled_operation(id_of, lambda emit, entry: emit.and_(entry, entry.type(LAST_ID)))
