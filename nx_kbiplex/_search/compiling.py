"""One call's use of the compiler: when to do without, what the user is told, and the time limit."""

from __future__ import annotations

import math
import time

from nx_kbiplex._search.progress import announce
from nx_kbiplex.solver.lowlevel import cache, compiler
from nx_kbiplex.solver.lowlevel.compilation import Compilation, Trial
from nx_kbiplex.solver.lowlevel.native import Words

# Python would use up a trial on merely peeling a larger graph.
SMALL_GRAPH = 5_000


class CallCompilation(Compilation):
    """The calling thread polls this while the search's threads use it."""

    def __init__(self, signals: Words, deadline: float | None) -> None:
        super().__init__(signals)
        self._deadline = math.inf if deadline is None else deadline
        self._started = time.monotonic()
        self._discarded = 0.0
        self._has_announced = False

    def __exit__(self, *exception: object) -> None:
        super().__exit__(*exception)
        self.warn_unless_cached()

    @property
    def seconds(self) -> float:
        """Spent on compiling, on loading, and on a trial that was given up."""
        return self.waiting.seconds + self._discarded

    def begin_trial(self, n_edges: int) -> None:
        self.trial = Trial(is_wanted=n_edges <= SMALL_GRAPH)

    def discard_trial(self) -> None:
        """Call this once the search's threads have ended. All their time counts as compiling."""
        self.trial = Trial(is_wanted=False)
        self._discarded = time.monotonic() - self._started - self.waiting.seconds
        self._signals[:] = 0

    def seconds_left(self) -> float:
        """Before the search must stop. Running uncompiled is no more counted than compiling."""
        if not self.trial.check():
            return 0.0
        return self._deadline + self.seconds + self.trial.stopwatch.seconds - time.monotonic()

    def announce(self) -> None:
        """Tell a user who is watching, once, that the compiler has started."""
        if self.has_compiled and not self._has_announced:
            self._has_announced = True
            will_save = compiler.can_save() and cache.writable_folder()
            reuse = "; later runs reuse the code" if will_save else ""
            announce(f"nx-kbiplex: compiling the search, which can take half a minute{reuse}")
