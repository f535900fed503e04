"""The order in which tasks run."""

import numpy as np

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Block, Seeds
from nx_kbiplex.solver.parallel import task_queue
from nx_kbiplex.solver.signals import new_signals


def test_blocks_wait_for_the_seeds_until_they_list_too_many_vertices(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_LISTED", 15)
    queue, lines = task_queue.TaskQueue(new_signals()), np.arange(5, dtype=np.int32)
    seeds = Seeds(0, np.array([[0, 9]]), 99)
    blocks = [Block(0, range(3, 4), lines, 0, lines, 0, 0, rank, 99) for rank in (1, 2, 3, 4)]
    for task in (seeds, *blocks[:3]):
        queue.push(None, task)
    assert [queue.pop_first()[1] for _ in range(4)] == [blocks[2], seeds, *blocks[:2]]
    for block in blocks[:3]:
        queue.close(block)
    for task in (blocks[3], seeds):
        queue.push(None, task)
    assert queue.pop_first()[1] is seeds
