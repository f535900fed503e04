"""Gathering the bits of a word that a mask selects: PEXT where it is fast, and shifts elsewhere."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from nx_kbiplex.solver.lowlevel.compiler import target
from nx_kbiplex.solver.lowlevel.native import INT, as_word

_I64 = ir.IntType(64)
# These have the instruction, but take a step of microcode for each bit of the mask.
_SLOW_CPUS = ("bdver4", "znver1", "znver2")


def extract_bits(word: int, mask: int) -> int:
    """The bits of ``word`` at the set places of ``mask``, moved down to lie side by side."""
    places = [place for place in range(64) if int(mask) >> place & 1]
    return as_word(sum((int(word) >> place & 1) << i for i, place in enumerate(places)))


def has_fast_pext(cpu: str, features: str) -> bool:
    return "+bmi2" in features.split(",") and cpu not in _SLOW_CPUS


def _by_shifts(builder: Any, word: Any, mask: Any) -> Any:
    """Each bit moves down by the number of gaps below it, one binary digit of that at a time.

    Most of this depends on the mask alone, and LLVM lifts that out of a loop over words.
    """
    word, gaps = builder.and_(word, mask), builder.shl(builder.not_(mask), _I64(1))
    for digit in range(6):
        odd = gaps  # becomes the places with an odd number of the remaining gaps below them
        for span in range(6):
            odd = builder.xor(odd, builder.shl(odd, _I64(1 << span)))
        moving, gaps = builder.and_(odd, mask), builder.and_(gaps, builder.not_(odd))
        mask, word = (
            builder.or_(builder.xor(bits, moved), builder.lshr(moved, _I64(1 << digit)))
            for bits, moved in ((mask, moving), (word, builder.and_(word, moving)))
        )
    return word


def _lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
    triple, cpu, features = target() or ("", "", "")  # the cache is keyed by the same
    if not (triple.startswith("x86_64") and has_fast_pext(cpu, features)):
        return _by_shifts(builder, *arguments)
    kind = ir.FunctionType(_I64, [_I64, _I64])
    pext = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.bmi.pext.64")
    return builder.call(pext, arguments)


type_callable(extract_bits)(lambda _: lambda word, mask: INT(INT, INT))
lower_builtin(extract_bits, INT, INT)(_lower)
