"""Sets made through CPython's C interface are those that Python makes, and leak nothing."""

import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel import frozensets as module
from nx_kbiplex.solver.lowlevel.frozensets import compile_frozensets, frozensets


@pytest.fixture(autouse=True, params=["compiled", "uncompiled"])
def either_way(request, monkeypatch):
    compile_frozensets()
    if request.param == "uncompiled":
        monkeypatch.setattr(module, "is_ready", lambda _: False)


def sets_of(labels, members, sizes):
    objects = np.fromiter(labels, dtype=object)
    return frozensets(objects, np.array(members, dtype=np.int64), np.array(sizes, dtype=np.int64))


@pytest.mark.parametrize("n_sets", [0, 1, tuning.SETS_AT_ONCE, 3 * tuning.SETS_AT_ONCE + 1])
def test_they_equal_pythons_own(n_sets):
    labels = [*range(-2, 40), *"abcdef", (1, "a"), 2.5, 1.0, None, frozenset({1})]
    random = np.random.default_rng(n_sets)
    sizes = random.integers(0, 60, n_sets)
    members = random.integers(0, len(labels), sizes.sum())
    rest = (labels[member] for member in members)
    expected = [frozenset(islice(rest, size)) for size in sizes]
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(lambda _: list(sets_of(labels, members, sizes)), range(3)):
            assert found == expected and all(type(each) is frozenset for each in found)
            assert list(map(hash, found)) == list(map(hash, expected))


def test_a_set_holds_its_labels_for_as_long_as_it_lives():
    label = object()
    before = sys.getrefcount(label)
    found = list(sets_of([label], [0] * 1000, [2] * 500))
    assert sys.getrefcount(label) == before + 500
    del found
    assert sys.getrefcount(label) == before


@pytest.mark.parametrize("kind", [KeyboardInterrupt, MemoryError, TypeError])
def test_a_labels_own_exception_reaches_the_caller(kind):
    class Failing:
        def __hash__(self):
            raise kind("from the label")

    with pytest.raises(kind, match="from the label"):
        list(sets_of(["a", Failing()], [0, 0, 1, 0], [1, 3]))
    assert list(sets_of("ab", [0, 1, 1], [2, 1])) == [{"a", "b"}, {"b"}]
