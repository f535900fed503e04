"""Sets made through CPython's C interface are those that Python makes, and leak nothing."""

import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel.frozensets import fill_list, frozensets
from nx_kbiplex.solver.lowlevel.jit import compile_now


@pytest.fixture(params=[True, False], ids=["compiled", "in Python"])
def sets_of(request):
    compile_now(fill_list)

    def make(labels, *runs):
        members, sizes = (np.array(each, dtype=np.int64) for each in runs)
        objects = np.fromiter(labels, dtype=object)
        return frozensets(objects, members, sizes, are_plain=request.param)

    return make


@pytest.mark.parametrize("n_sets", [0, 1, tuning.SETS_AT_ONCE, 3 * tuning.SETS_AT_ONCE + 1])
def test_they_equal_pythons_own(sets_of, n_sets):
    labels = [*range(-2, 40), *"abcdef", "é" * 50, 2**70, 7]
    random = np.random.default_rng(n_sets)
    sizes = random.integers(0, 60, n_sets)
    members = random.integers(0, len(labels), sizes.sum())
    rest = (labels[member] for member in members)
    expected = [frozenset(islice(rest, size)) for size in sizes]
    with ThreadPoolExecutor(3) as pool:
        for found in pool.map(lambda _: list(sets_of(labels, members, sizes)), range(3)):
            assert found == expected and all(type(each) is frozenset for each in found)
            assert list(map(hash, found)) == list(map(hash, expected))


def test_a_set_holds_its_labels_for_as_long_as_it_lives(sets_of):
    label = "".join(["a", " label"])
    before = sys.getrefcount(label)
    found = list(sets_of([label], [0] * 1000, [2] * 500))
    assert sys.getrefcount(label) == before + 500
    del found
    assert sys.getrefcount(label) == before
