"""``kbiplex --compile``: filling the cache ahead of any search."""

from __future__ import annotations

import sys

from nx_kbiplex._cli.console import ExitStatus, complain, write
from nx_kbiplex._search.progress import announce
from nx_kbiplex._wording import printable
from nx_kbiplex.solver.lowlevel import cache
from nx_kbiplex.solver.lowlevel.compilation import Compilation, why_not_cached
from nx_kbiplex.solver.lowlevel.jit import all_entries, compile_all
from nx_kbiplex.solver.signals import new_signals


def precompile() -> ExitStatus:
    if not all_entries():
        complain("error: nothing can be compiled while NUMBA_DISABLE_JIT is set")
        return ExitStatus.FAILED
    folder, is_complete = cache.writable_folder(), all(each.is_cached() for each in all_entries())
    if folder is None and not is_complete:
        complain(f"error: {why_not_cached()}")
        return ExitStatus.FAILED
    if not is_complete:
        announce("kbiplex: compiling every search, which can take a minute")
    with Compilation(new_signals()) as compilation:
        compile_all()
    if not compilation.is_cached:
        return ExitStatus.FAILED  # with the warning that compile_all has logged
    if compilation.has_compiled:
        seconds = compilation.waiting.seconds
        write(sys.stdout, f"Compiled in {seconds:.0f} s, and saved in {printable(str(folder))}\n")
    else:
        write(sys.stdout, "Everything is compiled already.\n")
    return ExitStatus.DONE
