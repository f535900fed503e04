"""Driving Numba, with the shortcuts that its private parts allow.

Each shortcut is left out if this Numba lacks what it needs. A figure beside one is the CPU time
that it saves on a first search of YouTube, from single runs side by side, with Numba 0.68.
"""

from __future__ import annotations

import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pkgutil import resolve_name
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import event
from numba.extending import register_jitable

from nx_kbiplex.solver.lowlevel.signatures import Signature

_FIRST_AVX512_CPUS = ("skylake-avx512", "skx", "cascadelake", "cooperlake", "x86-64-v4")
_NEEDLESS_PASSES = {"InlineClosureLikes", "IRLegalization", "AnnotateTypes"}


def _private(name: str, *attributes: str) -> Any:
    """This part of ``numba.core``, or None unless it is there with all these attributes."""
    try:
        part = resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return None
    return part if all(hasattr(part, attribute) for attribute in attributes) else None


def _known_options(**options: bool) -> dict[str, Any]:
    return {name: on for name, on in options.items() if _private("cpu:CPUTargetOptions", name)}


_LOCK = _private("compiler_lock:global_compiler_lock", "__enter__")
_OPTIONS = {"error_model": "numpy"} | _known_options(
    _nrt=False,  # no counting of references: saves 5%
    no_cfunc_wrapper=True,  # 5%
    no_rewrites=True,  # 6%
)
_plain = threading.Event()  # set while functions go through Numba's own pipeline after all
compiled_plainly: list[str] = []  # the entries that this happened to


def _short_pipeline() -> Any:
    """Numba's passes, less those for closures and for freeing variables. Saves 7%."""
    pipeline = _private("compiler:Compiler", "define_pipelines")
    if pipeline is None or "_nrt" not in _OPTIONS:
        return None

    class ShortPipeline(pipeline):  # type: ignore[misc, valid-type]
        def define_pipelines(self) -> Any:
            managers = super().define_pipelines()
            for manager in [] if _plain.is_set() else managers:
                manager.passes[:] = [
                    step for step in manager.passes if step[0].__name__ not in _NEEDLESS_PASSES
                ]
            return managers

    return ShortPipeline


def _kernel_pipeline(pipeline: Any) -> Any:
    """Leave a kernel as LLVM IR, to be inlined and made into machine code once, with its entry.

    Numba would do that for it alone, and again in every caller above it. It is still simplified on
    its own: without that, LLVM leaves the state of each ``range`` in its loop, which is slow.
    """
    library = _private("codegen:JITCodeLibrary", "_finalize_final_module", "_finalized")
    if not (pipeline and library and _private("cpu:CPUContext", "get_executable", "subtarget")):
        return pipeline

    class UnoptimisedLibrary(library):  # type: ignore[misc, valid-type]
        def _optimize_final_module(self, *_: Any) -> None:
            pass

        def _finalize_final_module(self, *_: Any) -> None:
            self._finalized = True

    class KernelPipeline(pipeline):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            if not _plain.is_set():
                state = self.state
                state.library = UnoptimisedLibrary(state.targetctx.codegen(), "kernel")
                # Numba wants a distinct built-in as the kernel's key, and never calls it.
                state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: [].copy)
            return super().define_pipelines()

    return KernelPipeline


def _entry_pipeline(pipeline: Any) -> Any:
    """Keep to 256-bit vectors on CPUs that lose by wider ones. See `slowed_by_wide_vectors`."""
    library = _private("codegen:JITCodeLibrary", "_optimize_final_module")
    if not (pipeline and library):
        return pipeline

    class NarrowLibrary(library):  # type: ignore[misc, valid-type]
        _final_module: Any

        def _optimize_final_module(self) -> None:
            super()._optimize_final_module()
            # LLVM splits wide vectors only in functions with this attribute, which inlining drops.
            text, name = str(self._final_module), self._final_module.name
            text = re.sub(r"(?m)^(define [^!\n]*)\{$", r'\1"min-legal-vector-width"="0" {', text)
            self._final_module = binding.parse_assembly(text)
            self._final_module.name = name

    class EntryPipeline(pipeline):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            if not _plain.is_set() and slowed_by_wide_vectors(*(target() or ("", "", ""))[1:]):
                self.state.library = NarrowLibrary(self.state.targetctx.codegen(), "entry")
                self.state.library.enable_object_caching()
            return super().define_pipelines()

    return EntryPipeline


def slowed_by_wide_vectors(cpu: str, features: str) -> bool:
    """Whether a CPU has AVX-512 but no vector popcount, as Skylake and Cascade Lake Xeons do.

    One 512-bit instruction lowers their clock for all that follows, and most of a search is scalar.
    """
    listed = features.split(",")
    has_wide = "+avx512f" in listed or cpu in _FIRST_AVX512_CPUS
    return has_wide and "+avx512vpopcntdq" not in listed


def _with_pipeline(pipeline: Any) -> dict[str, Any]:
    return _OPTIONS | ({} if pipeline is None else {"pipeline_class": pipeline})


_ENTRY_OPTIONS = _with_pipeline(_entry_pipeline(_short_pipeline()))
_KERNEL_OPTIONS = _with_pipeline(_kernel_pipeline(_short_pipeline()))


def register_kernel(function: Callable[..., Any]) -> None:
    register_jitable(**_KERNEL_OPTIONS)(function)


def register_inlined(function: Callable[..., Any], *, must_paste: bool) -> None:
    """With a dispatcher's attributes, it is pasted before typing. Saves 13% over calling it.

    A Numba that ignores them calls it. Pasting after typing, the public way, takes over a minute
    for all of them, so that is kept for those that cannot be called.
    """
    vars(function).update(targetoptions={"inline": "always"}, py_func=function)
    register_jitable(inline="always" if must_paste else "never", **_KERNEL_OPTIONS)(function)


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


def compile_entry(
    function: Callable[..., Any], signature: Signature, abandoned: threading.Event
) -> Any:
    """A function that takes these types, and raises TypeError for any others."""
    compile_now = numba.njit([signature], nogil=True, **_ENTRY_OPTIONS)
    settings = nullcontext() if _LOCK is None else _quick_settings()
    with settings, event.install_listener("numba:run_pass", _Abandoner(abandoned)):
        try:
            return compile_now(function)
        except Exception:  # Numba's parts may keep their names and change their ways
            _plain.set()
            compiled_plainly.append(function.__name__)
        try:
            return compile_now(function)
        finally:
            _plain.clear()


@contextmanager
def _quick_settings() -> Iterator[None]:
    """Optimise lightly, which is all that short loops need.

    These settings are global, but Numba's lock keeps other code from compiling under them.
    """
    config = numba.config
    with _LOCK:
        level, vectorises = config.OPT, config.LOOP_VECTORIZE
        try:
            config.OPT, config.LOOP_VECTORIZE = type(level)(min(level, 1)), 0
            yield
        finally:
            config.OPT, config.LOOP_VECTORIZE = level, vectorises


@cache
def target() -> tuple[str, str, str] | None:
    """The triple, CPU and features that code is compiled for.

    Without them nothing is cached, and no code relies on an instruction that some CPUs lack.
    """
    try:
        triple, cpu, features = (
            _private("registry:cpu_target").target_context.codegen().magic_tuple()
        )
    except (AttributeError, TypeError, ValueError):
        return None
    return triple, cpu, features


def dependencies() -> tuple[object, ...]:
    """All that compiled code depends on, besides its source."""
    versions = numba.__version__, llvmlite.__version__, np.__version__, sys.implementation.cache_tag
    return target(), versions, min(numba.config.OPT, 1), numba.config.BOUNDSCHECK


_RESULT = _private("compiler:CompileResult", "_reduce", "_rebuild")
_DUMPS = _private("serialize:dumps")


def can_save() -> bool:
    """The cache turns a compilation into a load. Without its parts, every process compiles."""
    return bool(_RESULT and _DUMPS and _LOCK and target())


def dump(compiled: Any) -> bytes | None:
    if not can_save():
        return None
    try:
        (result,) = compiled.overloads.values()
        with _LOCK:
            # An address, such as that of a large global array, means nothing to another process.
            return None if result.library.has_dynamic_globals else bytes(_DUMPS(result._reduce()))
    except (AttributeError, TypeError):
        return None


def load(function: Callable[..., Any], saved: bytes) -> Any:
    """The result of `compile_entry` again, or None if this Numba cannot restore it."""
    if not can_save():
        return None
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        with _LOCK:
            # Numba's own cache would first import its whole library, for reference counting alone.
            # Leaving that out saves 30% of a search from a full cache.
            if "_nrt" not in _OPTIONS:
                compiled.targetctx.refresh()
            compiled.add_overload(_RESULT._rebuild(compiled.targetctx, *pickle.loads(saved)))
        compiled.disable_compile()
    except (AttributeError, TypeError):
        return None
    return compiled
