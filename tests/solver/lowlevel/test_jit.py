"""Entries: finding them all, their types, and compiling with and without Numba's private parts."""

import ast
import gc
import platform
import threading

import numba
import numpy as np
import pytest

from nx_kbiplex.solver.lowlevel import cache, compiler
from nx_kbiplex.solver.lowlevel.jit import all_entries, compile_all, entry, kernel
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.lowlevel.signatures import declared
from tests.support.checkout import ROOT, output_of, run_python
from tests.support.imports import module_files


def functions_decorated_with(*words):
    return sorted(
        f"{module}.{node.name}"
        for module, path in module_files().items()
        if module.startswith("nx_kbiplex.")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and any(word in ast.unparse(each) for each in node.decorator_list for word in words)
    )


def test_the_command_compiles_every_entry_in_the_source():
    compile_all()  # so that the other process only loads
    code = """
from nx_kbiplex._cli import main
assert main(["--compile"]) == 0
from nx_kbiplex.solver.lowlevel.jit import _entries
print(sorted(f"{each.__module__}.{each.__name__}" for each in _entries if each.compiled))
"""
    expected = functions_decorated_with("entry", "jit")
    assert output_of(code, ROOT).splitlines() == ["Everything is compiled already.", str(expected)]
    assert len(expected) == len(all_entries()) >= 8


@kernel
def doubled(number):
    return 2 * number


def total(words: Words, start: int) -> int:
    for i in range(len(words)):
        start += doubled(words[i])
    return start


@pytest.fixture
def new_entry(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return entry(total)


def test_numbers_are_widened_and_other_arrays_get_code_of_their_own(new_entry):
    words = np.arange(4, dtype=np.int64)
    assert [new_entry(words, start) for start in (np.int32(1), 2**40, True)] == [13, 2**40 + 12, 13]
    assert list(new_entry.compiled) == [declared(total)]
    read_only = np.frombuffer(words.tobytes(), dtype=np.int64)
    assert [new_entry(each, 0) for each in (read_only, words[::2], words)] == [12, 4, 12]


def test_an_annotation_that_names_no_machine_type_is_refused():
    def vague(numbers: list[int]) -> None: ...

    with pytest.raises(TypeError, match=r"annotated list\[int\]"):
        declared(vague)


def test_the_cache_key_tells_cpus_apart(new_entry, monkeypatch):
    new_entry(np.zeros(1, dtype=np.int64), 0)
    assert new_entry.is_cached()
    monkeypatch.setattr(compiler, "target", lambda: ("x86_64", "another", ""))
    assert not new_entry.is_cached()


def test_an_abandoned_compilation_ends_and_can_be_done_again():
    abandoned = threading.Event()
    abandoned.set()
    with pytest.raises(compiler._Abandoned):
        compiler.compile_entry(total, declared(total), abandoned)
    abandoned.clear()
    assert compiler.compile_entry(total, declared(total), abandoned)(np.ones(2, np.int64), 1) == 5


def test_this_numba_has_every_shortcut(monkeypatch):
    """A failure here costs users time, and no answer. Bring `compiler` up to date."""
    assert compiler.can_save() and cache.writable_folder()
    assert len(compiler._KERNEL_OPTIONS) == 5
    monkeypatch.setattr(compiler, "compiled_plainly", [])
    fresh = kernel(lambda number: number + 1)
    outer = compiler.compile_entry(lambda n: fresh(n), (numba.int64,), threading.Event())
    assert outer(1) == 2 and compiler.compiled_plainly == []


def test_compiling_leaves_the_collector_and_numbas_typing_alone():
    from numba.core import event
    from numba.core.registry import cpu_target

    def state():
        return gc.get_threshold(), "resolve_function_type" in vars(cpu_target.typing_context)

    class Watcher(event.Listener):
        on_start = on_end = lambda *_: seen.add(state())

    before, seen = state(), set()
    with event.install_listener("numba:run_pass", Watcher()):
        compiler.compile_entry(lambda n: n + 1, (numba.int64,), threading.Event())
    assert seen == {before}


def test_a_shortcut_that_breaks_is_done_without(monkeypatch):
    from numba.core.cpu import CPUContext

    def changed(context, **options):
        if "get_executable" in options:
            raise NameError("unknown option")
        return subtarget(context, **options)

    subtarget = CPUContext.subtarget
    monkeypatch.setattr(compiler, "compiled_plainly", [])
    monkeypatch.setattr(CPUContext, "subtarget", changed)
    fresh = kernel(lambda number: number + 1)
    assert compiler.compile_entry(lambda n: fresh(n), (numba.int64,), threading.Event())(1) == 2
    assert compiler.compiled_plainly == ["<lambda>"]


WITHOUT_PRIVATE_PARTS = """
import pkgutil
import numpy as np

def missing(name):
    raise AttributeError(name)

pkgutil.resolve_name = missing
from nx_kbiplex.solver.adjacency import build_adjacency
from nx_kbiplex.solver.lowlevel import compiler
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.signals import new_signals

graph = build_adjacency(np.array([0, 0, 1, 1, 2]), np.array([0, 1, 0, 1, 1]), 3, 2)
core = reduce_to_core(graph, (2, 2), new_signals())
print(compiler._KERNEL_OPTIONS, sorted(core.original.tolist()))
"""


def test_without_any_private_part_entries_compile_plainly(tmp_path):
    printed = run_python(["-c", WITHOUT_PRIVATE_PARTS], ROOT, NUMBA_CACHE_DIR=str(tmp_path))
    assert printed == "{'error_model': 'numpy'} [0, 1, 3, 4]"
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("cpu", "features", "is_slowed"),
    [
        ("skylake-avx512", "", True),
        ("cascadelake", "+avx2,+avx512f,-avx512vpopcntdq", True),
        ("generic", "+avx512f", True),
        ("icelake-server", "", False),
        ("znver4", "+avx512f,+avx512vpopcntdq", False),
        ("x86-64-v3", "", False),
        ("neoverse-n1", "+neon", False),
    ],
)
def test_which_cpus_keep_to_narrow_vectors(cpu, features, is_slowed):
    assert compiler.slowed_by_wide_vectors(cpu, features) == is_slowed


ASSEMBLY = """
import threading
from nx_kbiplex.solver.lowlevel import compiler, lanes
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import Counts, Words, pointer
from nx_kbiplex.solver.lowlevel.signatures import declared

@kernel
def count_tiles(lines, degrees, n_tiles):
    for tile in range(n_tiles):
        lanes.store(degrees, tile, lanes.tile_degrees(lines, tile, n_tiles, lines, n_tiles))

def count(lines: Words, degrees: Counts) -> None:
    count_tiles(pointer(lines), pointer(degrees), int(len(lines) > 0) + len(degrees))

compiled = compiler.compile_entry(count, declared(count), threading.Event())
assert not compiler.compiled_plainly
print(*compiled.inspect_asm().values())
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="compiles for x86")
@pytest.mark.parametrize(("cpu", "is_wide"), [("skylake-avx512", False), ("icelake-server", True)])
def test_only_a_cpu_with_a_vector_popcount_gets_wide_vectors(cpu, is_wide):
    assembly = run_python(["-c", ASSEMBLY], ROOT, NUMBA_CPU_NAME=cpu, NUMBA_CPU_FEATURES="")
    assert ("zmm" in assembly) == is_wide and "ymm" in assembly
