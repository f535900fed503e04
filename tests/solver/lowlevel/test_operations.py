"""Each operation that has LLVM code of its own gives what its Python twin gives."""

import inspect
import os
import threading
from typing import NamedTuple

import numpy as np
import pytest

from nx_kbiplex.solver.lowlevel import compiler, extract, keys, lanes, scratch
from nx_kbiplex.solver.lowlevel.lines import TILE
from nx_kbiplex.solver.lowlevel.native import Counts, Words, pointer
from nx_kbiplex.solver.lowlevel.signatures import declared
from tests.support.checkout import ROOT, run_python

IS_GENERIC = os.environ.get("NUMBA_CPU_NAME") == "generic"
EDGE_WORDS = [0, 1, -1, -(2**63), 2**63 - 1, 2**32 - 1, -(2**32), 0x5555_5555_5555_5555]


def compiled(function):
    return compiler.compile_entry(function, declared(function), threading.Event())


def assert_twins(function, cases):
    """Both runs start from copies of each case's arrays, and must leave them equal."""
    machine_code = compiled(function)
    for case in cases:
        first, second = ([np.copy(x) if np.ndim(x) else x for x in case] for _ in range(2))
        function(*first)
        machine_code(*second)
        np.testing.assert_equal(second, first)
        assert not all(map(np.array_equal, case, first))
    return machine_code


def random_words(rng, size):
    sparse, dense, even = rng.integers(-(2**63), 2**63, (3, size), dtype=np.int64)
    kinds = [even, even & sparse, even | dense, rng.choice(np.array(EDGE_WORDS, np.int64), size)]
    return np.choose(rng.integers(4, size=size), kinds)


def on_counts(inputs: Counts, number: int, mask: int, results: Counts, numbers: Words) -> None:
    out = pointer(results)
    a, b = lanes.load(pointer(inputs), 1), lanes.load(pointer(inputs), 6)
    lanes.store(out, 0, lanes.spread(number))
    lanes.store(out, 1, a + b)
    lanes.store(out, 2, a - b)
    lanes.store(out, 3, a * b)
    lanes.store(out, 4, number - a * 3 + 1)
    lanes.store(out, 5, lanes.lower(a, b))
    lanes.store(out, 6, lanes.lower(a, number))
    lanes.store(out, 7, lanes.higher(a, b))
    lanes.store(out, 8, lanes.higher(a, number))
    lanes.store(out, 9, lanes.where(mask, a, b))
    lanes.store(out, 10, lanes.where(mask, number, -1))
    numbers[0] = lanes.at_least(a, b)
    numbers[1] = lanes.at_least(a, number)
    numbers[2] = lanes.highest(a)
    numbers[3] = lanes.word_at_least(pointer(inputs), 0, number)
    numbers[4] = lanes.word_at_least(pointer(inputs), 1, number)


def test_lane_arithmetic():
    rng, cases = np.random.default_rng(0), []
    for low, high in [(0, 3), (-5, 0), (-100, 100), (2**30, 2**31), (-(2**31), 2**31)] * 20:
        inputs = rng.integers(low, high, 1 + 128, dtype=np.int32)[1:]
        number, mask = int(rng.choice(inputs)), int(random_words(rng, 1)[0])
        cases.append((inputs, number, mask, np.zeros(11 * TILE, np.int32), np.zeros(5, np.int64)))
    assert_twins(on_counts, cases)


def dividing(counts: Counts, divisor: int, quotients: Counts) -> None:
    lanes.store(pointer(quotients), 0, lanes.divided(lanes.load(pointer(counts), 0), divisor))


def test_division_is_exact_on_both_sides_of_a_multiple():
    rng, cases, largest = np.random.default_rng(1), [], 2**31 - 1
    for divisor in [*range(1, 200), *rng.integers(1, largest, 100).tolist(), largest]:
        most = largest // divisor
        factors = np.array([1, most, *rng.integers(most + 1, size=3)], dtype=np.int64)
        near = (factors[:, None] * divisor + [-1, 0, 1]).clip(0, largest)
        counts = np.append(near, largest).astype(np.int32)
        cases.append((counts, divisor, np.full(TILE, -1, np.int32)))
    assert_twins(dividing, cases)


def on_bits(lines: Words, others: Words, n_words: int, degrees: Counts, masks: Words) -> None:
    for tile in range(len(degrees) // TILE):
        found = lanes.tile_degrees(pointer(lines), tile, len(others), pointer(others), n_words)
        lanes.store(pointer(degrees), tile, found)
    for tile in range(len(masks)):
        masks[tile] = lanes.mask_of(pointer(others), tile)


def test_tiles_of_a_bit_matrix():
    rng = np.random.default_rng(2)
    cases = [
        (
            random_words(rng, 3 * TILE * n_words),
            random_words(rng, n_words),
            int(rng.integers(n_words)) + 1,
            np.full(3 * TILE, -1, np.int32),
            np.full(4 * n_words, -1, np.int64),
        )
        for n_words in (1, 2, 3, 9, 70) * 6
    ]
    assert_twins(on_bits, cases)


def extracting(words: Words, masks: Words, results: Words) -> None:
    for i in range(len(words)):
        results[i] = extract.extract_bits(words[i], masks[i])


def test_extracting_bits_uses_pext_only_where_it_is_fast():
    assert extract.extract_bits(0b1011_0100, 0b1100_0110) == 0b1010
    words, masks = random_words(np.random.default_rng(3), 4000).reshape(2, -1)
    machine_code = assert_twins(extracting, [(words, masks, np.zeros_like(words))])
    (code,) = machine_code.inspect_llvm().values()
    _, cpu, features = compiler.target()
    assert ("llvm.x86.bmi.pext" in code) == extract.has_fast_pext(cpu, features)
    assert not IS_GENERIC or "llvm.x86." not in code


@pytest.mark.parametrize(
    ("cpu", "features", "is_fast"),
    [
        ("haswell", "+avx2,+bmi2", True),
        ("znver3", "+bmi2", True),
        ("znver2", "+bmi2", False),
        ("ivybridge", "+bmi,-bmi2", False),
        ("generic", "", False),
    ],
)
def test_which_cpus_have_a_fast_pext(cpu, features, is_fast):
    assert extract.has_fast_pext(cpu, features) == is_fast


def on_keys(key: int, identifier: int, results: Words) -> None:
    results[0] = keys.keyed(key, identifier)
    results[1] = keys.key_of(results[0])
    results[2] = keys.id_of(results[0])


def test_keys_sort_and_come_apart_again():
    pairs = [(k, i) for k in (-(2**31), -1, 0, 7, 2**31 - 1) for i in (0, 2**31, keys.LAST_ID)]
    assert_twins(on_keys, [(*pair, np.ones(3, np.int64)) for pair in pairs])
    entries = sorted(keys.keyed(*pair) for pair in pairs)
    assert [(keys.key_of(entry), keys.id_of(entry)) for entry in entries] == pairs


class Layout(NamedTuple):
    first: Words
    counts: Counts
    last: Words


def on_tables(memory: Words, n_first: int, n_counts: int, n_last: int) -> None:
    tables = scratch.open_tables(Layout, memory)
    for i in range(n_first):
        tables.first[i] = -1 - i
    for i in range(n_counts):
        tables.counts[i] = 100 + i
    for i in range(n_last):
        tables.last[i] = 2**40 + i


def test_scratch_tables_lie_apart_and_start_on_cache_lines():
    cases, owner = [], scratch.Scratch()
    for sizes in [(1, 1, 1), (8, 17, 9), (0, 64, 3), (70, 0, 0), (2, 3, 1)]:
        memory = owner.sized(Layout, **dict(zip(Layout._fields, sizes, strict=True)))
        cases.append((memory.copy(), *sizes))
        on_tables(memory, *sizes)
        tables = scratch.open_tables(Layout, memory)
        assert [table.tolist() for table in tables] == [
            [start + step * i for i in range(size)]
            for start, step, size in zip((-1, 100, 2**40), (-1, 1, 1), sizes, strict=True)
        ]
        assert all(table.ctypes.data % 64 == 0 for table in tables if len(table))
    assert_twins(on_tables, cases)
    with pytest.raises(IndexError):
        on_tables(memory, 3, 3, 1)


@pytest.mark.parametrize("module", [extract, keys, lanes, scratch], ids=lambda m: m.__name__)
def test_no_operation_is_left_out(module):
    users = on_counts, dividing, on_bits, extracting, on_keys, on_tables
    covered = {name for user in users for name in user.__code__.co_names}
    functions = {
        name
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    }
    assert functions - covered <= {"has_fast_pext", "aligned_words"}  # never compiled


@pytest.mark.skipif(IS_GENERIC, reason="this run is for a generic CPU already")
def test_all_of_these_on_a_generic_cpu():
    run_python(["-m", "pytest", "-q", __file__], ROOT, NUMBA_CPU_NAME="generic")
