"""Sixteen counts at a time, each operation as NumPy and as the LLVM vector code that replaces it.

LLVM picks the instructions: a vector popcount where the CPU has one, and narrower or scalar code
elsewhere. A *tile* is 16 consecutive lines of a bit matrix, and a *mask* has one bit for each of
them. `Lanes` add and subtract with the usual operators, and an integer stands for 16 copies.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import NDArray

from nx_kbiplex.solver.lowlevel.lines import TILE
from nx_kbiplex.solver.lowlevel.native import (
    COUNTS,
    INT,
    WORDS,
    Counts,
    Words,
    compiled_as,
    sum_over_words,
)

Lanes = NDArray[np.int32]

ALL_LANES = (1 << TILE) - 1

_I1, _I32, _I64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_VECTOR, _WIDE = ir.VectorType(_I32, TILE), ir.VectorType(_I64, TILE)
_PLACES = np.arange(TILE)
_BYTE_COUNTS = np.array([byte.bit_count() for byte in range(256)], dtype=np.int32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("nx_kbiplex.Lanes")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        from numba.core.typeconv import Conversion

        return Conversion.safe if isinstance(other, types.Integer) else None


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _splat(builder: Any, value: Any, width: int = TILE) -> Any:
    vector = ir.VectorType(value.type, width)
    first = builder.insert_element(vector(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, width)(None))


@lower_cast(types.Integer, _LanesType)  # type: ignore[untyped-decorator]
def _from_integer(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    return _splat(builder, context.cast(builder, value, source, types.int32))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _address(builder: Any, memory: Any, index: Any, vector: Any) -> Any:
    start = builder.gep(memory, [builder.mul(index, _I64(vector.count))])
    return builder.bitcast(start, vector.as_pointer())


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(TILE)), _I64)


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES) if _LANES in (left, right) else None

    type_callable(function)(lambda _: typer)
    lower_builtin(function, _LanesType, _LanesType)(
        lambda context, builder, signature, arguments: getattr(builder, instruction)(*arguments)
    )


_define_operator(operator.add, "add")
_define_operator(operator.sub, "sub")
_define_operator(operator.mul, "mul")


def spread(value: int) -> Lanes:
    return np.full(TILE, value, dtype=np.int32)


compiled_as(spread, _LANES(_LANES))(lambda builder, lanes: lanes)


def load(counts: Counts, tile: int) -> Lanes:
    return counts[tile * TILE + _PLACES]


@compiled_as(load, _LANES(COUNTS, INT))
def _load(builder: Any, counts: Any, tile: Any) -> Any:
    return builder.load(_address(builder, counts, tile, _VECTOR), align=4)


def store(counts: Counts, tile: int, lanes: Lanes) -> None:
    counts[tile * TILE + _PLACES] = lanes


@compiled_as(store, types.none(COUNTS, INT, _LANES))
def _store(builder: Any, counts: Any, tile: Any, lanes: Any) -> None:
    builder.store(lanes, _address(builder, counts, tile, _VECTOR), align=4)


def lower(first: Lanes, second: Lanes | int) -> Lanes:
    return np.minimum(first, second)


@compiled_as(lower, _LANES(_LANES, _LANES))
def _lower(builder: Any, first: Any, second: Any) -> Any:
    return _call(builder, "llvm.smin.v16i32", _VECTOR, first, second)


def higher(first: Lanes, second: Lanes | int) -> Lanes:
    return np.maximum(first, second)


@compiled_as(higher, _LANES(_LANES, _LANES))
def _higher(builder: Any, first: Any, second: Any) -> Any:
    return _call(builder, "llvm.smax.v16i32", _VECTOR, first, second)


def divided(lanes: Lanes, divisor: int) -> Lanes:
    """The quotients, rounded down, of counts that are not negative."""
    return lanes // int(divisor)


@compiled_as(divided, _LANES(_LANES, INT))
def _divided(builder: Any, lanes: Any, divisor: Any) -> Any:
    # No CPU divides integer vectors. The added half is far above a double's rounding error.
    double = ir.DoubleType()
    halves = builder.fadd(
        builder.sitofp(lanes, ir.VectorType(double, TILE)), _splat(builder, double(0.5))
    )
    inverse = builder.fdiv(double(1), builder.sitofp(divisor, double))
    return builder.fptosi(builder.fmul(halves, _splat(builder, inverse)), _VECTOR)


def at_least(lanes: Lanes, threshold: Lanes | int) -> int:
    """The mask of the lanes that reach the threshold."""
    return int((lanes >= threshold) @ (1 << _PLACES))


@compiled_as(at_least, INT(_LANES, _LANES))
def _at_least(builder: Any, lanes: Any, threshold: Any) -> Any:
    return _as_mask(builder, builder.icmp_signed(">=", lanes, threshold))


def where(mask: int, marked: Lanes | int, unmarked: Lanes | int) -> Lanes:
    return np.where((int(mask) & ALL_LANES) >> _PLACES & 1, marked, unmarked).astype(np.int32)


@compiled_as(where, _LANES(INT, _LANES, _LANES))
def _where(builder: Any, mask: Any, marked: Any, unmarked: Any) -> Any:
    flags = builder.bitcast(builder.trunc(mask, ir.IntType(TILE)), ir.VectorType(_I1, TILE))
    return builder.select(flags, marked, unmarked)


def highest(lanes: Lanes) -> int:
    return int(lanes.max())


@compiled_as(highest, INT(_LANES))
def _highest(builder: Any, lanes: Any) -> Any:
    return builder.sext(_call(builder, "llvm.vector.reduce.smax.v16i32", _I32, lanes), _I64)


def word_at_least(counts: Counts, word: int, threshold: int) -> int:
    """One word of the bitset of the lines whose counts reach the threshold."""
    reaching = counts[word * 64 + np.arange(64)] >= threshold
    return int(np.packbits(reaching, bitorder="little").view("<i8")[0])


@compiled_as(word_at_least, INT(COUNTS, INT, INT))
def _word_at_least(builder: Any, counts: Any, word: Any, threshold: Any) -> Any:
    values = builder.load(_address(builder, counts, word, ir.VectorType(_I32, 64)), align=4)
    thresholds = _splat(builder, builder.trunc(threshold, _I32), 64)
    return builder.bitcast(builder.icmp_signed(">=", values, thresholds), _I64)


def mask_of(bits: Words, tile: int) -> int:
    """The members of a bitset that lie in a tile."""
    return int(bits[tile >> 2]) >> int(tile & 3) * TILE & ALL_LANES


@compiled_as(mask_of, INT(WORDS, INT))
def _mask_of(builder: Any, bits: Any, tile: Any) -> Any:
    word = builder.load(builder.gep(bits, [builder.lshr(tile, _I64(2))]))
    shift = builder.shl(builder.and_(tile, _I64(3)), _I64(4))
    return builder.and_(builder.lshr(word, shift), _I64(ALL_LANES))


def tile_degrees(lines: Words, tile: int, line_words: int, others: Words, n_words: int) -> Lanes:
    """How many members in the first ``n_words`` of a bitset each line of a tile touches."""
    words = lines[tile * TILE * line_words :][: TILE * n_words].reshape(n_words, TILE)
    common = words & others[np.arange(n_words), None]
    counts = _BYTE_COUNTS[common.view(np.uint8)].reshape(n_words, TILE, 8)
    return np.asarray(counts.sum(axis=(0, 2)), dtype=np.int32)


@compiled_as(tile_degrees, _LANES(WORDS, INT, INT, WORDS, INT))
def _tile_degrees(
    builder: Any, lines: Any, tile: Any, line_words: Any, others: Any, n_words: Any
) -> Any:
    first = builder.mul(tile, line_words)

    def term(i: Any) -> Any:
        words = builder.load(_address(builder, lines, builder.add(first, i), _WIDE), align=8)
        other = _splat(builder, builder.load(builder.gep(others, [i])))
        return _call(builder, "llvm.ctpop.v16i64", _WIDE, builder.and_(words, other))

    return builder.trunc(sum_over_words(builder, n_words, term, _WIDE), _VECTOR)
