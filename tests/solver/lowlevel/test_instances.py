"""Instances made through CPython's C interface are those that Python makes, and leak nothing."""

import gc
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numba
import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel.instances import InstanceMaker

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="only compiled code makes them")
AT_ONCE = tuning.INSTANCES_AT_ONCE


class Base:
    __slots__ = ("__weakref__", "right", "size", "unset")


class Pair(Base):
    __slots__ = ("copy", "left", "note")


def pairs(labels, numbers, members, sizes, note=None):
    maker = InstanceMaker(Pair, ("left", "right"), ("size", "copy"), {"note": note})
    numbers, members, sizes = (np.array(each, dtype=np.int64) for each in (numbers, members, sizes))
    return maker.make(numbers, np.fromiter(labels, dtype=object), members, sizes)


@pytest.mark.parametrize("n_pairs", [0, 1, AT_ONCE, 3 * AT_ONCE + 1])
def test_they_equal_pythons_own(n_pairs):
    labels = [*range(-2, 40), *"abcdef", "é" * 50, 2**70, 7]
    random = np.random.default_rng(n_pairs)
    numbers, sizes = random.integers(0, 2**62, n_pairs), random.integers(0, 60, 2 * n_pairs)
    members = random.integers(0, len(labels), sizes.sum())
    rest = (labels[member] for member in members)
    sets = (frozenset(islice(rest, size)) for size in sizes)
    expected = [(next(sets), next(sets), number, number, "a note") for number in numbers.tolist()]

    def make(_):
        return list(pairs(labels, numbers, members, sizes, "a note"))

    with ThreadPoolExecutor(3) as pool:
        for made in pool.map(make, range(3)):
            found = [(each.left, each.right, each.size, each.copy, each.note) for each in made]
            assert found == expected and list(map(hash, found)) == list(map(hash, expected))
            assert all(type(each) is Pair and not hasattr(each, "unset") for each in made)
            assert all(type(each.left) is frozenset and type(each.size) is int for each in made)


def test_they_hold_as_many_references_as_pythons_own():
    label, note = "".join(["a", " label"]), object()

    def counts_with(make):
        made = make()
        own = [sys.getrefcount(getattr(made[0], name)) for name in ("left", "right", "size")]
        held = list(map(sys.getrefcount, (label, note, Pair, made[0])))
        del made
        return own, held, list(map(sys.getrefcount, (label, note, Pair)))

    def by_python(number):
        pair = Pair()
        pair.left, pair.right, pair.note = frozenset([label]), frozenset([label]), note
        pair.size = pair.copy = number
        return pair

    def by_compiled_code():
        return list(pairs([label], range(1000, 1500), [0] * 2000, [2] * 1000, note))

    by_compiled_code()  # the compiler's frames may hold on to the first call's arguments
    gc.collect()
    expected = counts_with(lambda: list(map(by_python, range(1000, 1500))))
    assert counts_with(by_compiled_code) == expected


def test_a_cycle_through_one_is_collected():
    (pair,) = pairs([0], [1], [0, 0], [1, 1])
    pair.unset, pair = pair, weakref.ref(pair)
    gc.collect()
    assert pair() is None
