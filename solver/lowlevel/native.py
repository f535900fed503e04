"""Bit and pointer operations, each as plain Python and as the LLVM code that replaces it.

Compiled kernels address memory through bare pointers, which compile and run faster than arrays.
In plain Python a pointer is a NumPy view, so running the kernels uncompiled checks their indexing.
A bitset is a run of 64-bit words, kept signed because Numba turns uint64 + int64 into a float.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

Words = NDArray[np.int64]
Counts = NDArray[np.int32]
Reals = NDArray[np.float64]
Pointer = TypeVar("Pointer", bound=NDArray[Any])
Emitter = Callable[..., Any]


CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)

INT = types.int64
WORDS = types.CPointer(INT)
COUNTS = types.CPointer(types.int32)
_I64 = ir.IntType(64)
_ALL_BITS = 2**64 - 1


def compiled_as(function: Callable[..., Any], signature: Any) -> Callable[[Emitter], Emitter]:
    def register(emit: Emitter) -> Emitter:
        def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            result = emit(builder, *arguments)
            return context.get_dummy_value() if signature.return_type == types.none else result

        type_callable(function)(lambda _: _typer(signature))
        lower_builtin(function, *signature.args)(lower)
        return emit

    return register


def compiled_operation(function: Callable[..., int], emit: Emitter) -> None:
    """Give a function of integers its LLVM code, which compiles far sooner than a kernel."""
    compiled_as(function, INT(*[INT] * function.__code__.co_argcount))(emit)


def _typer(signature: Any) -> Callable[..., Any]:
    # Numba matches a call against the typer's own parameter list.
    typers: list[Callable[..., Any]] = [
        lambda a: signature,
        lambda a, b: signature,
        lambda a, b, c: signature,
        lambda a, b, c, d: signature,
        lambda a, b, c, d, e: signature,
    ]
    return typers[len(signature.args) - 1]


def pointer(array: Pointer) -> Pointer:
    """The address of a contiguous array, which the caller must keep alive."""
    return array


def _pointer_type(_: Any) -> Callable[[Any], Any]:
    return lambda array: types.CPointer(array.dtype)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.make_array(signature.args[0])(context, builder, arguments[0]).data


type_callable(pointer)(_pointer_type)
lower_builtin(pointer, types.Array)(_pointer)


def prefetch(memory: NDArray[Any], index: int) -> None:
    """Start fetching an element into the cache. The index need not be valid."""


def _prefetch_type(_: Any) -> Callable[[Any, Any], Any]:
    return lambda memory, index: types.none


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], INT)
    emit_prefetch(builder, builder.gep(arguments[0], [index]))
    return context.get_dummy_value()


def emit_prefetch(builder: Any, element: Any) -> None:
    address = builder.bitcast(element, ir.IntType(8).as_pointer())
    hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]  # to read, in every cache level, as data
    function_type = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
    intrinsic = builder.module.declare_intrinsic("llvm.prefetch", [address.type], function_type)
    builder.call(intrinsic, [address, *hints])


type_callable(prefetch)(_prefetch_type)
lower_builtin(prefetch, types.CPointer, types.Integer)(_prefetch)


def words_for(n_members: int) -> int:
    """The length of a bitset, never zero."""
    return max(1, int(n_members) + 63 >> 6)


@compiled_as(words_for, INT(INT))
def _words_for(builder: Any, n_members: Any) -> Any:
    return _greatest(builder, _I64(1), builder.lshr(builder.add(n_members, _I64(63)), _I64(6)))


def view(words: Words, start: int, length: int) -> Words:
    """The words from ``start`` on. Only uncompiled does it know its length, and check it."""
    if not 0 <= start <= start + length <= len(words):
        raise IndexError(f"words {start} to {start + length} of {len(words)}")
    return words[start : start + length]


@compiled_as(view, WORDS(WORDS, INT, INT))
def _view(builder: Any, words: Any, start: Any, _: Any) -> Any:
    return builder.gep(words, [start])


def advance(words: Words, distance: int) -> Words:
    """The rest of one table. Use `view` to cut a table from memory that holds others."""
    return words[distance:]


@compiled_as(advance, WORDS(WORDS, INT))
def _advance(builder: Any, words: Any, distance: Any) -> Any:
    return builder.gep(words, [distance])


def read_shared(words: Words, index: int) -> int:
    """Read a word that another thread writes."""
    return int(words[index])


@compiled_as(read_shared, INT(WORDS, INT))
def _read_shared(builder: Any, words: Any, index: Any) -> Any:
    return builder.load_atomic(builder.gep(words, [index]), "monotonic", 8)


def call_back(address: int, message: int) -> None:
    """Call a `CALLBACK`, which takes the GIL for as long as it runs."""
    CALLBACK(int(address))(int(message))


@compiled_as(call_back, types.none(INT, INT))
def _call_back(builder: Any, address: Any, message: Any) -> None:
    function = ir.FunctionType(ir.VoidType(), [_I64]).as_pointer()
    builder.call(builder.inttoptr(address, function), [message])


def as_word(value: int) -> int:
    """The low 64 bits, as a signed number."""
    return (value + 2**63 & _ALL_BITS) - 2**63


def n_bits(word: int) -> int:
    return (int(word) & _ALL_BITS).bit_count()


def shifted_up(word: int, distance: int) -> int:
    return as_word(int(word) << int(distance))


def shifted_down(word: int, distance: int) -> int:
    """Unlike ``>>``, this brings in zeros."""
    return as_word((int(word) & _ALL_BITS) >> int(distance))


def wrapped_product(word: int, other: int) -> int:
    return as_word(int(word) * int(other))


compiled_operation(wrapped_product, lambda builder, word, other: builder.mul(word, other))
compiled_operation(n_bits, lambda builder, word: builder.ctpop(word))
compiled_operation(shifted_up, lambda builder, word, distance: builder.shl(word, distance))
compiled_operation(shifted_down, lambda builder, word, distance: builder.lshr(word, distance))


def lowest_bit(word: int) -> int:
    """The position of the lowest set bit of a word that is not zero."""
    return (int(word) & -int(word)).bit_length() - 1


@compiled_as(lowest_bit, INT(INT))
def _lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, ir.IntType(1)(1))


def without_lowest(word: int) -> int:
    return int(word) & (int(word) - 1) & _ALL_BITS


@compiled_as(without_lowest, INT(INT))
def _without_lowest(builder: Any, word: Any) -> Any:
    return builder.and_(word, builder.sub(word, _I64(1)))


def _locate(builder: Any, bits: Any, member: Any) -> tuple[Any, Any]:
    word = builder.gep(bits, [builder.lshr(member, _I64(6))])
    return word, builder.shl(_I64(1), builder.and_(member, _I64(63)))


def has(bits: Words, member: int) -> bool:
    return bool(int(bits[member >> 6]) >> int(member & 63) & 1)


@compiled_as(has, types.boolean(WORDS, INT))
def _has(builder: Any, bits: Any, member: Any) -> Any:
    word, bit = _locate(builder, bits, member)
    return builder.icmp_unsigned("!=", builder.and_(builder.load(word), bit), _I64(0))


def add(bits: Words, member: int) -> None:
    bits[member >> 6] |= np.int64(1) << np.int64(member & 63)


@compiled_as(add, types.none(WORDS, INT))
def _add(builder: Any, bits: Any, member: Any) -> None:
    word, bit = _locate(builder, bits, member)
    builder.store(builder.or_(builder.load(word), bit), word)


def discard(bits: Words, member: int) -> None:
    bits[member >> 6] &= ~(np.int64(1) << np.int64(member & 63))


@compiled_as(discard, types.none(WORDS, INT))
def _discard(builder: Any, bits: Any, member: Any) -> None:
    word, bit = _locate(builder, bits, member)
    builder.store(builder.and_(builder.load(word), builder.not_(bit)), word)


def sum_over_words(builder: Any, n_words: Any, term: Callable[[Any], Any], kind: Any = _I64) -> Any:
    """Emit the sum of ``term(i)`` for ``i`` below ``n_words``, which must be positive.

    Most bitsets are one or two words long. A vectorised or unrolled loop would spend longer on
    getting started than on them, and take longer to compile.
    """
    before = builder.block
    body, after = builder.append_basic_block("words"), builder.append_basic_block("words.end")
    builder.branch(body)
    builder.position_at_end(body)
    index, total = builder.phi(_I64), builder.phi(kind)
    next_total, next_index = builder.add(total, term(index)), builder.add(index, _I64(1))
    for variable, following in ((index, next_index), (total, next_total)):
        variable.add_incoming(variable.type(None), before)
        variable.add_incoming(following, body)
    latch = builder.cbranch(builder.icmp_signed("<", next_index, n_words), body, after)
    latch.set_metadata("llvm.loop", _plain_loop(builder.module))
    builder.position_at_end(after)
    return next_total


def _plain_loop(module: Any) -> Any:
    hints = [
        module.add_metadata(["llvm.loop.unroll.disable"]),
        module.add_metadata(["llvm.loop.isvectorized", ir.IntType(32)(1)]),
    ]
    loop = ir.MDValue(module, [], name=str(len(module.metadata)))
    loop.operands = (loop, *hints)  # LLVM identifies a loop by a node that refers to itself
    return loop


def load_word(builder: Any, words: Any, index: Any) -> Any:
    return builder.load(builder.gep(words, [index]))


def count(bits: Words, n_words: int) -> int:
    """The size of a bitset. Here and below, ``n_words`` is at least 1."""
    return sum(n_bits(bits[i]) for i in range(n_words))


@compiled_as(count, INT(WORDS, INT))
def _count(builder: Any, bits: Any, n_words: Any) -> Any:
    return sum_over_words(builder, n_words, lambda i: builder.ctpop(load_word(builder, bits, i)))


def store_words(builder: Any, target: Any, n_words: Any, value: Callable[[Any], Any]) -> None:
    def term(i: Any) -> Any:
        # Written as an atomic store, LLVM does not turn the loop into a call to memset or memcpy.
        builder.store_atomic(value(i), builder.gep(target, [i]), "monotonic", 8)
        return _I64(0)

    sum_over_words(builder, n_words, term)


def fill(target: Words, value: int, n_words: int) -> None:
    target[np.arange(n_words)] = value


@compiled_as(fill, types.none(WORDS, INT, INT))
def _fill(builder: Any, target: Any, value: Any, n_words: Any) -> None:
    store_words(builder, target, n_words, lambda _: value)


def clear(target: Words, n_words: int) -> None:
    """`fill` with zeros, for long runs."""
    fill(target, 0, n_words)


@compiled_as(clear, types.none(WORDS, INT))
def _clear(builder: Any, target: Any, n_words: Any) -> None:
    cgutils.memset(builder, target, builder.shl(n_words, _I64(3)), 0)


def copy(target: Words, source: Words, n_words: int) -> None:
    target[np.arange(n_words)] = source[:n_words]


@compiled_as(copy, types.none(WORDS, WORDS, INT))
def _copy(builder: Any, target: Any, source: Any, n_words: Any) -> None:
    store_words(builder, target, n_words, lambda i: load_word(builder, source, i))


def unite(target: Words, source: Words, n_words: int) -> None:
    target[np.arange(n_words)] |= source[:n_words]


@compiled_as(unite, types.none(WORDS, WORDS, INT))
def _unite(builder: Any, target: Any, source: Any, n_words: Any) -> None:
    def value(i: Any) -> Any:
        return builder.or_(load_word(builder, target, i), load_word(builder, source, i))

    store_words(builder, target, n_words, value)


# Numba's own min and max are generic, and compiled anew for each mix of argument types.
def least(first: int, second: int) -> int:
    return int(min(first, second))


@compiled_as(least, INT(INT, INT))
def _least(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed("<", first, second), first, second)


def greatest(first: int, second: int) -> int:
    return int(max(first, second))


@compiled_as(greatest, INT(INT, INT))
def _greatest(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed(">", first, second), first, second)


def clipped(value: float, low: float, high: float) -> float:
    """Not a number gives ``low``, unless ``high`` is lower."""
    value = value if value > low else low
    return float(value if value < high else high)


@compiled_as(clipped, types.float64(types.float64, types.float64, types.float64))
def _clipped(builder: Any, value: Any, low: Any, high: Any) -> Any:
    value = builder.select(builder.fcmp_ordered(">", value, low), value, low)
    return builder.select(builder.fcmp_ordered("<", value, high), value, high)


def widen(value: Any) -> int:
    """A 32-bit id as a 64-bit integer, so that kernels are compiled for one integer type."""
    return int(value)


@compiled_as(widen, INT(INT))
def _widen(_: Any, value: Any) -> Any:
    return value
