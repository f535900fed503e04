"""The decorators that hand functions to Numba.

A `kernel` stays an ordinary Python function, so a test can call it on NumPy arrays, and is compiled
into whichever `entry` uses it. Neither allocates or counts references: callers own all memory.
"""

from __future__ import annotations

import functools
import pkgutil
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

from nx_kbiplex import solver
from nx_kbiplex.solver.lowlevel import cache, compiler
from nx_kbiplex.solver.lowlevel.compilation import Compilation, current_compilation
from nx_kbiplex.solver.lowlevel.signatures import Signature, called_with, declared

Function = TypeVar("Function", bound=Callable[..., Any])

_entries: list[Entry] = []


def kernel(function: Function) -> Function:
    """Make a function callable from compiled code."""
    compiler.register_kernel(function)
    return function


def inlined(function: Function) -> Function:
    """A `kernel` whose body is pasted into its caller. With one caller, that compiles sooner."""
    compiler.register_inlined(function, must_paste=False)
    return function


def always_inlined(function: Function) -> Function:
    """For a short function that Numba could not compile on its own."""
    compiler.register_inlined(function, must_paste=True)
    return function


def entry(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and is compiled when first needed."""
    if numba.config.DISABLE_JIT:
        return function
    _entries.append(Entry(function))
    return cast(Function, _entries[-1])


class Entry:
    """Loads its code from the cache, or else runs uncompiled if it may, or else compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.compiled: dict[Signature, Callable[..., Any]] = {}
        self._last_used: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._last_used is not None:
            try:
                return self._last_used(*arguments)
            except TypeError:  # other types than last time, such as a read-only array
                pass
        signature, compilation = called_with(self.py_func, arguments), current_compilation()
        if signature not in self.compiled and not self.is_cached(signature):
            with compilation.trial.running() as is_allowed:
                if is_allowed:
                    return self.py_func(*arguments)
        self._last_used = self.prepare(signature, compilation)
        return self._last_used(*arguments)

    def is_cached(self, signature: Signature | None = None) -> bool:
        return cache.holds(self._cache_key(signature or declared(self.py_func)))

    def prepare(self, signature: Signature, compilation: Compilation) -> Callable[..., Any]:
        if signature not in self.compiled:
            compilation.wait_for(functools.partial(self._load_or_compile, signature, compilation))
        return self.compiled[signature]

    def _load_or_compile(
        self, signature: Signature, compilation: Compilation, abandoned: threading.Event
    ) -> None:
        if signature in self.compiled:  # another thread asked first
            return
        key = self._cache_key(signature)
        saved = cache.read(key)
        compiled = None if saved is None else compiler.load(self.py_func, saved)
        if compiled is None:
            compilation.has_compiled = True
            compiled = compiler.compile_entry(self.py_func, signature, abandoned)
            saved = compiler.dump(compiled)
            compilation.is_cached &= saved is not None and cache.write(key, saved)
        self.compiled[signature] = compiled

    def _cache_key(self, signature: Signature) -> str:
        function = self.py_func
        return cache.key_for(
            function.__name__, function.__module__, signature, compiler.dependencies()
        )


def is_ready(function: Callable[..., Any]) -> bool:
    """Whether calling an entry would not have to wait for the compiler."""
    return not isinstance(function, Entry) or bool(function.compiled) or function.is_cached()


@functools.cache
def all_entries() -> list[Entry]:
    """Every entry in `solver`, including those of modules that nothing has imported yet."""
    for module in pkgutil.walk_packages(solver.__path__, f"{solver.__name__}."):
        import_module(module.name)
    return [each for each in _entries if each.__module__.startswith(solver.__name__)]


def compile_now(function: Callable[..., Any], compilation: Compilation | None = None) -> None:
    """Load or compile an entry, even during a trial, for the types that its annotations declare."""
    if isinstance(function, Entry):
        function.prepare(declared(function.py_func), compilation or current_compilation())


def compile_all() -> None:
    compilation = current_compilation()
    for each in all_entries():
        compile_now(each, compilation)
    compilation.warn_unless_cached()
