"""Both listing kernels against enumeration: their rules, splitting, sharing and long bitsets."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import product
from threading import get_ident

import numpy as np
import pytest

from nx_kbiplex._options import Options
from nx_kbiplex._search import listing
from nx_kbiplex._search.listing import list_biplexes
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.listing import sweep
from nx_kbiplex.solver.listing.sweep import Sweep
from nx_kbiplex.solver.rules import Rule
from nx_kbiplex.solver.signals import WORK_REQUEST
from tests.support.exhaustive import draw_query, graph_of, maximal_biplexes, tally
from tests.support.search import find_biplexes

pytestmark = pytest.mark.usefixtures("all_threads_at_once")

KS = [0, 1, 2, (0, 1), (2, 0), (1, 2)]


@cache
def small_cases():
    rng, cases = np.random.default_rng(1), []
    for k, limited, anchored in [*product(KS, (0, 1), (0, 1)), *[(0, 0, 0), (0, 0, 1)] * 4]:
        matrix, theta, limits, _ = draw_query(rng, k, limited, anchored)
        expected = tally(maximal_biplexes(matrix, k, theta, **limits))
        cases.append((graph_of(matrix), Options(k, theta, **limits), expected))
    return cases


def bicliques_by_intersection(matrix, theta):
    """The bottom side of a maximal biclique is an intersection of neighbourhoods."""
    lines, bottoms = [frozenset(np.flatnonzero(line).tolist()) for line in matrix], set()
    for line in set(lines):
        bottoms |= {line, *(line & bottom for bottom in bottoms)}
    tops = (frozenset(np.flatnonzero(matrix[:, [*b]].all(axis=1)).tolist()) for b in bottoms)
    return Counter(
        (len(top) * len(bottom), top, bottom)
        for top, bottom in zip(tops, bottoms, strict=True)
        if len(top) >= theta[0] and len(bottom) >= theta[1]
    )


@cache
def long_biclique_cases():
    rng, cases = np.random.default_rng(2), []
    for shape, density, theta in [
        ((500, 8), 0.9, (1, 1)),
        ((400, 9), 0.8, (120, 3)),
        ((300, 10), 0.3, (2, 4)),
        ((150, 140), 0.04, (1, 1)),
        ((70, 12), 0.4, (1, 2)),
    ]:
        matrix = rng.random(shape) < density * rng.uniform(0.6, 1.2, shape[1])
        cases.append(
            (graph_of(matrix), Options(0, theta), bicliques_by_intersection(matrix, theta))
        )
    return cases


def check(cases, **switches):
    for graph, options, expected in cases:
        assert tally(list_biplexes(graph, options, **switches)) == expected


@cache
def effort_with(cases, rules):
    sweeps, run = [], Sweep.run
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Sweep, "run", lambda *given: (sweeps.append(given[0]), run(*given)))
        for side in (0, 1):
            patch.setattr(sweep, "row_side", lambda *_, side=side: side)
            check(cases(), rules=rules)
    return sum(each.effort for each in sweeps)


@pytest.fixture(params=[0, 1], ids=["top rows", "bottom rows"])
def either_side(request, monkeypatch):
    monkeypatch.setattr(sweep, "row_side", lambda *_: request.param)


@pytest.mark.parametrize(
    ("cases", "rule"),
    [
        (small_cases, Rule.BUDGET_BOUND),
        (small_cases, Rule.LOOK_AHEAD),
        (small_cases, Rule.FREE_VERTICES),
        (small_cases, Rule.JOINING_ROWS),
        (long_biclique_cases, Rule.COLUMN_DEGREE),
        (long_biclique_cases, Rule.FULL_COLUMNS),
        (long_biclique_cases, Rule.DOMINANCE),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_rule_saves_effort_and_loses_nothing(cases, rule):
    assert effort_with(cases, rule) < effort_with(cases, 0)


def test_blocks_split_to_any_depth_and_do_not_pile_up(either_side, monkeypatch):
    n_waiting, push = [], Sweep._push
    monkeypatch.setattr(tuning, "SMALL_BLOCK", 0)
    monkeypatch.setattr(Sweep, "_push", lambda *a: (push(*a), n_waiting.append(len(a[0]._tasks))))
    for cells_per_edge in (0, 1):
        monkeypatch.setattr(tuning, "CELLS_PER_EDGE", cells_per_edge)
        check(small_cases())
    assert 5 < max(n_waiting) <= 11  # one for each row of a path


@pytest.mark.parametrize("small_block", [0, tuning.SMALL_BLOCK])
def test_sharing_at_every_node_lists_nothing_twice(monkeypatch, small_block):
    given, send, give = [], Sweep._send_batch, sweep._give_branches

    def ask_for_work(self, tables):
        send(self, tables)
        self._signals[WORK_REQUEST] = 1

    monkeypatch.setattr(tuning, "SMALL_BLOCK", small_block)
    monkeypatch.setattr(tuning, "CELLS_PER_EDGE", 2)
    monkeypatch.setattr(Sweep, "_send_batch", ask_for_work)
    monkeypatch.setattr(sweep, "_give_branches", lambda *a: given.append(give(*a)) or given[-1])
    check(small_cases()[::3] + long_biclique_cases()[1:4], work_limit=0)
    assert sum(map(len, given)) > 100


@pytest.mark.parametrize("patience", [-1, math.inf])
def test_other_threads_join_only_once_the_reader_waits(monkeypatch, patience):
    threads, take = set(), Sweep._take

    def take_and_note(self):
        if task := take(self):
            threads.add(get_ident())
        return task

    monkeypatch.setattr(listing, "_PATIENCE", patience)
    monkeypatch.setattr(Sweep, "_take", take_and_note)
    graph, options, expected = long_biclique_cases()[3]
    assert tally(list_biplexes(graph, replace(options, n_jobs=3), work_limit=0)) == expected
    assert (len(threads) > 1) == (patience < 0)


def test_any_side_can_be_left_to_the_graph(either_side, monkeypatch):
    monkeypatch.setattr(tuning, "LONGEST_WRITTEN", 0)
    check(small_cases() + long_biclique_cases())


@cache
def long_biplex_cases():
    """The judge is the default search, which shares no rule's code with a list."""
    cases = []
    for shape, density, k, theta, max_size in [
        ((140, 150), 0.07, 1, (4, 4), None),
        ((6, 140), 0.98, 1, (3, 3), None),
        ((130, 9), 0.6, (0, 1), (20, 4), None),
        ((70, 70), 0.25, 2, (7, 7), None),
        ((200, 7), 0.5, 0, (1, 1), (200, 3)),
    ]:
        graph = graph_of(np.random.default_rng(3).random(shape) < density)
        expected = tally(
            find_biplexes(graph, Options(k, theta, max_size, count=999), rules=~Rule.LISTING)
        )
        assert 10 < len(expected) < 999
        cases.append((graph, Options(k, theta, max_size), expected))
    return cases


def test_long_bitsets_are_repacked_and_lose_nothing(either_side):
    check(long_biplex_cases())


def test_settled_rows_keep_the_joiners_of_an_answer_that_omits_full_columns(monkeypatch):
    """The last row touches one of the others' four full columns, and can join some answers."""
    matrix = np.ones((6, 6), dtype=bool)
    matrix[0, :2] = matrix[5, 3:] = False
    monkeypatch.setattr(sweep, "row_side", lambda *_: 0)
    monkeypatch.setattr(tuning, "SMALL_BLOCK", 0)
    monkeypatch.setattr(tuning, "CELLS_PER_EDGE", 0)
    expected = tally(maximal_biplexes(matrix, 2, (5, 5), max_size=(6, 5)))
    check([(graph_of(matrix), Options(2, (5, 5), (6, 5)), expected)])


def test_a_stack_outgrows_its_arena(monkeypatch):
    """Each row of the answer takes a node, since a side at its limit has no free lines."""
    statuses, search = Counter(), sweep.list_biplexes
    monkeypatch.setattr(sweep, "list_biplexes", lambda *a: statuses.update([s := search(*a)]) or s)
    graph = graph_of(np.ones((61, 2), dtype=bool))
    found = tally(list_biplexes(graph, Options(0, (60, 1), (60, 2))))
    assert set(found.values()) == {1} and len(found) == 61 and statuses[sweep.NEEDS_ROOM] > 1
