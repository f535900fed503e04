"""The state that a public class pickles: built-in types in a dictionary, with a version.

Such a class sets ``__module__ = PUBLIC_MODULE``, so a pickle names nothing that might move. To add
a key, raise the class's version and give ``__setstate__`` a default for pickles that lack the key.
"""

from __future__ import annotations

from pickle import UnpicklingError
from typing import Any

PUBLIC_MODULE = "nx_kbiplex"


def split_version(state: dict[str, Any], newest: int) -> tuple[int, dict[str, Any]]:
    """A state's version, which is 0 if it has none, and the rest of it."""
    rest = dict(state)
    version = rest.pop("version", 0)
    if version > newest:
        raise UnpicklingError("a later nx-kbiplex wrote this pickle; upgrade to open it")
    return version, rest
