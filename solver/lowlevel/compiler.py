"""Driving Numba. All use of its private parts is here, and each has a plain fallback."""

from __future__ import annotations

import gc
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from nx_kbiplex.solver.lowlevel.signatures import Signature

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # the compiler makes millions, and most stay alive


class _Abandoned(BaseException):
    """Not an Exception, which Numba would take for a typing error and remember."""


class _Abandoner(event.Listener):  # type: ignore[misc]
    """Ends this thread's compilation before its next pass. Finished kernels stay compiled."""

    def __init__(self, abandoned: threading.Event) -> None:
        self._abandoned, self._thread = abandoned, threading.current_thread()

    def on_start(self, _: Any) -> None:
        if self._abandoned.is_set() and threading.current_thread() is self._thread:
            raise _Abandoned

    def on_end(self, _: Any) -> None:
        pass


def register_kernel(function: Callable[..., Any]) -> None:
    register_jitable(**_OPTIONS)(function)


def register_inlined(function: Callable[..., Any]) -> None:
    # With these, as on a dispatcher, it is pasted before typing and never compiled on its own.
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    register_jitable(inline="always", **_OPTIONS)(function)


def compile_entry(
    function: Callable[..., Any], signature: Signature, abandoned: threading.Event
) -> Any:
    with _quick_settings(), event.install_listener("numba:run_pass", _Abandoner(abandoned)):
        return numba.njit([signature], nogil=True, **_OPTIONS)(function)


@contextmanager
def _quick_settings() -> Iterator[None]:
    """Shorten the first call. Short scalar loops gain nothing from heavier optimisation.

    These settings are global, but Numba's lock keeps other code from compiling under them.
    """
    config = numba.config
    with global_compiler_lock:
        level, vectorises, thresholds = config.OPT, config.LOOP_VECTORIZE, gc.get_threshold()
        try:
            config.OPT, config.LOOP_VECTORIZE = type(level)(min(level, 1)), 0
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            yield
        finally:
            config.OPT, config.LOOP_VECTORIZE = level, vectorises
            gc.set_threshold(*thresholds)


@cache
def settings() -> tuple[object, ...]:
    """All that compiled code depends on, besides its source."""
    from numba.core.registry import cpu_target

    target = cpu_target.target_context.codegen().magic_tuple()
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.implementation.cache_tag
    return target, versions, min(numba.config.OPT, 1), numba.config.BOUNDSCHECK


def dump(compiled: Any) -> bytes | None:
    from numba.core.serialize import dumps

    (result,) = compiled.overloads.values()
    with global_compiler_lock:
        return bytes(dumps(result._reduce()))


def load(function: Callable[..., Any], saved: bytes) -> Any:
    from numba.core.compiler import CompileResult

    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with global_compiler_lock:
        compiled.add_overload(CompileResult._rebuild(compiled.targetctx, *pickle.loads(saved)))
    compiled.disable_compile()
    return compiled
