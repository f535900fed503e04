"""Which allocator the stage uses, and what it leaves behind."""

import contextlib

import numpy as np
import pytest

from nx_kbiplex import max_k_biplex
from nx_kbiplex.gpu.sweep import Sweep
from tests.support import simulated_device
from tests.support.exhaustive import graph_of
from tests.support.simulated_device import MEMORY, Memory

GRAPH = graph_of(np.random.default_rng(0).random((40, 40)) < 0.2)
RELEASE = "cupy.cuda.MemoryPool.free_all_blocks"


def allocator_in_the_sweep(gpu, monkeypatch):
    gpu.cut_blocks()
    cut, seen = Sweep._cut_next_seeds, []

    def note(sweep):
        seen.append(gpu.device.cupy.cuda.get_allocator())
        cut(sweep)

    monkeypatch.setattr(Sweep, "_cut_next_seeds", note)
    assert max_k_biplex(GRAPH, 1, 3, device="gpu").optimal
    return seen[0]


def test_the_stage_has_a_pool_of_its_own_if_the_user_set_none(gpu, monkeypatch):
    before = gpu.device.cupy.cuda.get_allocator()
    assert "Pool" in type(allocator_in_the_sweep(gpu, monkeypatch).__self__).__name__
    assert gpu.device.cupy.cuda.get_allocator() is before


@pytest.mark.parametrize("choice", ["resource", "allocator", "this thread's allocator"])
def test_the_users_choice_is_used(simulated, monkeypatch, choice):
    with contextlib.ExitStack() as stack:
        if choice == "this thread's allocator":
            stack.enter_context(MEMORY.using_allocator(object()))
        else:
            monkeypatch.setattr(Memory, choice, object())
        expected = MEMORY.get_allocator()
        assert allocator_in_the_sweep(simulated, monkeypatch) is expected
        assert MEMORY.get_allocator() is expected


@pytest.mark.parametrize("error", [MemoryError, RuntimeError])
def test_idle_blocks_go_back_before_cugraph_and_after_a_failure(simulated, error):
    simulated.cut_blocks()
    calls = []

    def fail_once(name, length):
        calls.append(name)
        if name == "cupy.maximum.at" and calls.count(name) == 1:
            raise error

    simulated_device.WATCHERS.append(fail_once)
    with pytest.raises(error) if error is RuntimeError else contextlib.nullcontext():
        max_k_biplex(GRAPH, 1, 3, device="gpu")
    assert calls[calls.index("cugraph.Graph") - 1] == RELEASE
    assert calls[calls.index("cupy.maximum.at") + 1] == RELEASE
