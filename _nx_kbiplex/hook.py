"""Add our functions to ``networkx.algorithms.bipartite`` as soon as that module has loaded.

NetworkX has no supported way for a backend to add a function, hence the one-shot import hook.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from _nx_kbiplex import config, dispatch, functions

TARGET = "networkx.algorithms.bipartite"


def install() -> None:
    """Attach now if the module is loaded, and otherwise when it loads."""
    if TARGET in sys.modules:
        attach(sys.modules[TARGET])
    elif not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def attach(module: ModuleType) -> None:
    """Add each function that the module lacks. A failure must not break ``import networkx``."""
    try:
        for name in functions.__all__:
            if not hasattr(module, name):
                function = getattr(functions, name)
                dispatch.register(function)
                setattr(module, name, function)
        config.add_validation()
    except Exception as error:
        warnings.warn(
            f"nx-kbiplex could not attach itself to {TARGET} ({error!r}); "
            "import its functions from nx_kbiplex instead",
            RuntimeWarning,
            stacklevel=2,
        )


class _Finder:
    """Finds the target module as Python would have, once, and wraps its loader."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != TARGET:
            return None
        # A new list, because other threads may be looping over the old one.
        sys.meta_path = [finder for finder in sys.meta_path if finder is not self]
        spec = find_spec(name)
        if spec is not None and spec.loader is not None:
            spec.loader = _AttachingLoader(spec)  # type: ignore[assignment]
        return spec


class _AttachingLoader:
    """Puts the real loader back, runs the module, and attaches."""

    def __init__(self, spec: ModuleSpec) -> None:
        self._spec = spec
        self._loader: Any = spec.loader

    def create_module(self, spec: ModuleSpec) -> Any:
        return self._loader.create_module(spec)

    def exec_module(self, module: ModuleType) -> None:
        self._spec.loader = module.__loader__ = self._loader
        self._loader.exec_module(module)
        attach(module)
