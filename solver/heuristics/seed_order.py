"""How a sweep shares its time between the sparse and the dense end of the seeds."""

from __future__ import annotations

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.tasks import Task


class SeedOrder:
    """The sweep starts at the sparse end, and takes some seeds from the dense end out of turn.

    Either end may hold the optimum, and until it is found the other end costs several times more
    than it need. Ranks settle ties, so the order changes the time taken but never the answer.
    """

    def __init__(self) -> None:
        self.seconds = 0.0  # charged so far
        self._credit = tuning.DENSE_HEAD_START
        self._out_of_turn: set[Task] = set()

    @property
    def is_due(self) -> bool:
        return self._credit > 0

    def send(self, task: Task) -> None:
        self._out_of_turn.add(task)

    def charge(self, task: Task, seconds: float) -> None:
        self.seconds += seconds
        self._credit += seconds * (tuning.DENSE_SHARE - (task in self._out_of_turn))
        self._out_of_turn.discard(task)
