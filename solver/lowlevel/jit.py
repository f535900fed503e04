"""The decorators that hand functions to Numba.

A `kernel` stays an ordinary Python function, so a test can call it on NumPy arrays, and is compiled
into whichever `entry` uses it. Neither allocates or counts references: callers own all memory.
"""

from __future__ import annotations

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable

from nx_kbiplex import solver

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}
_OBJECTS_BETWEEN_COLLECTIONS = 500_000  # the compiler makes millions, and most stay alive


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(solver.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _source_digest()


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `kernel` whose body is pasted into its caller.

    Numba optimises a kernel again in every caller above it, so each level less shortens compiling.
    """
    # With these, as on a dispatcher, it is pasted before typing and never compiled on its own.
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    return cast(Function, register_jitable(inline="always", **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    # Numba checks only the entry's own file for changes. The cache file is named after the
    # function, so this makes an edit to any kernel, or an upgrade, miss the cache.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no writable cache folder
        dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if dispatcher is not function:  # under NUMBA_DISABLE_JIT there is nothing to compile
        dispatcher.compile = _quick_compiler()(dispatcher.compile)
    return cast(Function, dispatcher)


@contextmanager
def _quick_compiler() -> Iterator[None]:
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
