"""Numba checks only an entry's own file, yet no edit to a kernel may load stale code."""

import json

from tests.support.checkout import ROOT, copy_source, output_of
from tests.support.imports import module_files, own_imports_of

PROBE = """
from nx_kbiplex.solver.lowlevel.jit import entry

@entry
def probe(number: int) -> int:
    return number + 1
"""

# Importing afresh stands in for a new process, and spares importing Numba each time.
EDIT_AND_RUN = """
import json, pathlib, sys

def compiles():
    for name in [name for name in sys.modules if name.startswith(("nx_kbiplex", "probe"))]:
        del sys.modules[name]
    before = set(pathlib.Path("cache").rglob("*.nbc"))
    from probe import probe
    assert probe(1) == 2
    return set(pathlib.Path("cache").rglob("*.nbc")) != before

seen = {"first": compiles(), "unchanged": compiles()}
for file in FILES:
    with open(file, "a") as source:
        source.write("EDITED = True\\n")
    seen[file] = compiles()
print(json.dumps(seen))
"""


def kernel_files():
    """The files with kernels, and all that they import, since constants are compiled in."""
    pending = [
        module
        for module in module_files()
        if "nx_kbiplex.solver.lowlevel.jit" in own_imports_of(module)
        and not module.startswith(("tests", "nx_kbiplex._"))
    ]
    modules = set()
    while pending:
        modules.add(module := pending.pop())
        pending += own_imports_of(module) - modules
    return sorted(module_files()[module].relative_to(ROOT).as_posix() for module in modules)


def test_an_edit_to_any_kernel_file_misses_the_cache(tmp_path):
    files = kernel_files()
    assert {"solver/default/packing.py", "solver/lowlevel/native.py", "solver/signals.py"} < {
        *files
    }
    copy_source(tmp_path)
    (tmp_path / "probe.py").write_text(PROBE)
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "0"}
    compiled = json.loads(output_of(f"FILES = {files}\n{EDIT_AND_RUN}", tmp_path, **variables))
    assert [step for step, did_compile in compiled.items() if not did_compile] == ["unchanged"]
