"""Searches in which the proof must find the optimum itself, with a count of the steps that ran."""

import itertools
import math
from collections import Counter

from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.blocks.context import NEIGHBOURHOOD
from nx_kbiplex.solver.blocks.tasks import Block, Seeds
from nx_kbiplex.solver.default.branching import DefaultSearch
from nx_kbiplex.solver.driver import solve, worker
from nx_kbiplex.solver.found import Found
from nx_kbiplex.solver.gaps.tasks import GapNode
from nx_kbiplex.solver.parallel import scheduler
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, new_signals, ranked
from tests.support.solving import assert_answers_qualify, stage_for


class Prover:
    """``ran`` counts each step by name. A probe counts only if it ruled something out."""

    def __init__(self, patch, takes_cores=True):
        self.ran, self._optimum, self.takes_cores = Counter(), math.inf, takes_cores
        # On this clock all tasks are equally short, so one thread does the same on every run.
        patch.setattr(scheduler, "search_clock", itertools.count(step=1e-3).__next__)
        patch.setattr(tuning, "PROBE_SHARE", 5)
        patch.setattr(tuning, "PROBE_FIRST_TURN", 0)
        for owner, name, watch in (
            (worker.Worker, "run", self._run),
            (DefaultSearch, "__call__", self._search),
            (worker, "split_block", self._split_block),
            (worker, "block_as_gaps", self._block_as_gaps),
            (solve, "core_as_gaps", self._core_as_gaps),
        ):
            patch.setattr(owner, name, _watched(getattr(owner, name), watch))

    def prove(self, matrix, problem, optimum, *, n_jobs=1, cutoff=0):
        """Assert that the search ends on the optimum, with no bound below it on the way."""
        signals, self._optimum = new_signals(), optimum
        stage = stage_for(matrix, problem, signals)
        self._solve = solve.Solve(problem, stage, signals, 2 * matrix.size, lambda: math.inf)
        signals[CUTOFF] = ranked(cutoff, FIRST_RANK) if cutoff else 0
        self._problem = problem
        self._solve.execute(lambda *arguments: [worker.Worker(*arguments) for _ in range(n_jobs)])
        assert_answers_qualify(matrix, problem, self._solve)
        assert self._solve.best_score == optimum >= self._solve.open_bound
        by_probes = self._solve._scheduler.probing.bound
        if by_probes is not None:
            assert by_probes >= optimum
            self.ran["probe"] += by_probes < self._solve._upper_bound

    def _run(self, run, runner, reduced, task, emit):
        def emit_if_allowed(item):
            is_guess = isinstance(item, Found) and not isinstance(task, Seeds | Block | GapNode)
            if is_guess and self._score(item) == self._optimum:
                self.ran["barred"] += 1
            else:
                self.ran["handing back"] += isinstance(item, Block | GapNode)
                emit(item)

        bound = self._solve.open_bound  # read first: work closes only after its finds are in
        assert max(bound, self._solve.best_score) >= self._optimum
        return run(runner, reduced, task, emit_if_allowed)

    def _score(self, found):
        return self._problem.score(len(found.rows), len(found.columns), found.n_edges)

    def _search(self, call, search, job, buffers):
        call(search, job, buffers)
        self.ran["repacking"] += job.kind != NEIGHBOURHOOD and job.n_repacks

    def _split_block(self, split_block, *arguments):
        self.ran["splitting"] += 1
        return split_block(*arguments)

    def _block_as_gaps(self, block_as_gaps, *arguments):
        parts = block_as_gaps(*arguments)
        self.ran["block as gaps"] += bool(parts) and isinstance(parts[0], GapNode)
        return parts

    def _core_as_gaps(self, core_as_gaps, *arguments):
        roots = core_as_gaps(*arguments) if self.takes_cores else None
        self.ran["core as gaps"] += bool(roots)
        return roots


def _watched(function, watch):
    return lambda *arguments: watch(function, *arguments)
