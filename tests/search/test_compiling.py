"""The first call: doing without the compiler, waiting for it off the clock, and saying so."""

import io
import signal
import sys
import threading
import time
from unittest import mock

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex import SearchInterrupted, find_k_biplexes, largest_k_biplexes, max_k_biplex
from nx_kbiplex._cli import main
from nx_kbiplex._inputs.large.cores import graph_of_sides
from nx_kbiplex._inputs.large.effort import Effort
from nx_kbiplex._inputs.large.numbering import batch_of_cells, number_pairs
from nx_kbiplex._inputs.shared_ids import Hints
from nx_kbiplex._options import Options
from nx_kbiplex._search.compiling import SMALL_GRAPH
from nx_kbiplex.solver import tuning
from nx_kbiplex.solver.lowlevel import cache, compilation, compiler
from nx_kbiplex.solver.lowlevel.compilation import Compilation, Trial
from nx_kbiplex.solver.lowlevel.instances import fill_list
from nx_kbiplex.solver.lowlevel.jit import Entry, all_entries, compile_all
from nx_kbiplex.solver.presolve import cores
from nx_kbiplex.solver.problem import Heuristic
from nx_kbiplex.solver.signals import new_signals
from tests.support.checkout import ROOT, output_of
from tests.support.exhaustive import graph_of, random_matrix, random_theta
from tests.support.large_cases import endless_matrix
from tests.support.search import find_biplex
from tests.support.threads import search_threads

DAVIS = nx.davis_southern_women_graph()
HOUR = 3600


class Terminal(io.StringIO):
    def isatty(self):
        return True


class EmptyCache:
    """Makes every entry new again. Its compiler calls ``hook``, and returns the real code."""

    def __init__(self, patch):
        compile_all()
        self.compiled, self.hook, self._patch = [], lambda name: None, patch
        self._code = {each.py_func: each.compiled for each in all_entries()}
        for each in all_entries():
            patch.setattr(each, "compiled", {})
            patch.setattr(each, "_last_used", None)
        self.called = set()
        patch.setattr(Entry, "is_cached", lambda each, *_: self.called.add(each.__name__))
        patch.setattr(cache, "read", lambda key: None)
        patch.setattr(cache, "write", lambda key, code: cache.writable_folder() is not None)
        patch.setattr(compiler, "dump", lambda compiled: b"")
        patch.setattr(compiler, "compile_entry", self._compile)
        self.allow(0)

    def allow(self, seconds):
        self._patch.setattr(Trial, "allowance", seconds)

    def _compile(self, function, signature, abandoned):
        self.compiled.append(function.__name__)
        self.hook(function.__name__)
        return self._code[function][signature]


@pytest.fixture
def cold(monkeypatch):
    return EmptyCache(monkeypatch)


@pytest.fixture
def pass_an_hour(monkeypatch):
    """A function that puts the clocks forward, so that no test depends on how long a step takes."""
    hours = []
    for name in ("monotonic", "perf_counter"):
        real = getattr(time, name)
        monkeypatch.setattr(time, name, lambda real=real: real() + HOUR * len(hours))
    return lambda *_: hours.append(1)


def test_the_readme_s_example_compiles_nothing(tmp_path):
    code = """
import networkx as nx
print(nx.bipartite.max_k_biplex(nx.davis_southern_women_graph(), 1, 3).n_edges)
print(len(set(nx.bipartite.find_k_biplexes(nx.davis_southern_women_graph(), 0))))
"""
    assert output_of(code, ROOT, NUMBA_CACHE_DIR=str(tmp_path)).split() == ["28", "63"]
    assert not list(tmp_path.rglob("*.nbc"))


def read_in_batches(graph):
    """With a repeated edge to one more node, which only the last step can peel."""
    top, bottom = ([*map(str, ids), "far", "far"] for ids in graph._edges.edges())
    with Compilation(new_signals()) as reading:
        reading.trial = Trial(is_wanted=True)
        sides, _ = number_pairs([[batch_of_cells(top), batch_of_cells(bottom)]], None, Effort(1))
        return graph_of_sides(sides, "separate", Hints(), (2, 2), Effort(1))


def as_if_vast(*problem):
    with mock.patch.object(tuning, "CACHED_VERTICES", 0):
        return [max_k_biplex(*problem, n_jobs=1)]


QUESTIONS = {
    "a vast core": as_if_vast,
    "the largest": lambda *problem: [max_k_biplex(*problem, n_jobs=1)],
    "walks and gaps": lambda graph, k, theta: [
        find_biplex(graph, Options(k, theta), deep_search=0)
    ],
    "dmbp": lambda *problem: [max_k_biplex(*problem, n_jobs=1, method="dmbp")],
    "heuristic": lambda *problem: [max_k_biplex(*problem, method="heuristic")],
    "containing": lambda *problem: [max_k_biplex(*problem, n_jobs=1, containing={"top": [0]})],
    "max_size": lambda *problem: [max_k_biplex(*problem, n_jobs=1, max_size=(7, 2**40))],
    "read in batches": lambda graph, *_: [max_k_biplex(read_in_batches(graph), 1, 3, n_jobs=1)],
    "three": lambda *problem: largest_k_biplexes(*problem, 3, n_jobs=1),
    "every biclique": lambda graph, _, theta: set(find_k_biplexes(graph, 0, theta, n_jobs=1)),
    "every biplex": lambda *_: set(find_k_biplexes(DAVIS, 1, 5, n_jobs=1)),
    "disjoint": lambda *problem: largest_k_biplexes(*problem, 2, n_jobs=1, disjoint=True),
}


@pytest.mark.filterwarnings("error")
def test_uncompiled_searches_find_the_same_nodes(monkeypatch):
    rng = np.random.default_rng(0)
    problems = [(graph_of(random_matrix(rng, k)), k, random_theta(rng, k)) for k in (0, 1, 2)]
    for shape, density in ((4, 70), 0.7), ((9, 10), 0.9):  # two words of columns; nearly complete
        problems.append((graph_of(rng.random(shape) < density), 1, (3, 3)))

    def answers():
        return {name: [ask(*problem) for problem in problems] for name, ask in QUESTIONS.items()}

    expected = answers()
    cold = EmptyCache(monkeypatch)
    cold.allow(1000)
    assert answers() == expected and all(any(map(any, found)) for found in expected.values())
    assert cold.compiled == []
    assert cold.called == {each.__name__ for each in all_entries()}, "add a question for it"


def test_a_search_that_outlasts_its_trial_starts_again_compiled(monkeypatch):
    graph = graph_of(np.random.default_rng(0).random((36, 40)) < 0.5)
    expected = max_k_biplex(graph, 1, 4)
    cold = EmptyCache(monkeypatch)
    cold.allow(0.3)
    result = max_k_biplex(graph, 1, 4, time_limit=60)
    assert result == expected and result.optimal
    assert "run_default" in cold.compiled and Trial.allowance < 0.3


def test_many_small_searches_lead_to_compiling(cold):
    cold.allow(0.3)
    assert {max_k_biplex(DAVIS, 1, 3).n_edges for _ in range(100)} == {28}
    assert cold.compiled.count("run_default") == 1


def test_running_uncompiled_does_not_use_up_the_time_limit(cold, monkeypatch, pass_an_hour):
    cold.allow(1000)
    monkeypatch.setattr(cores, "look_ahead", pass_an_hour)
    assert max_k_biplex(DAVIS, 1, 3, time_limit=HOUR / 2).optimal


def test_a_large_graph_gets_no_trial_and_only_the_entries_that_it_needs(cold):
    cold.allow(1000)
    assert not max_k_biplex(graph_of(np.ones((2, SMALL_GRAPH), dtype=bool)), 1, 3)
    assert "peel" in cold.compiled and "run_default" not in cold.compiled
    assert Trial.allowance == 1000


def test_a_list_whose_search_is_compiled_runs_nothing_as_python(cold):
    assert len(list(find_k_biplexes(DAVIS, 0, n_jobs=1))) == 63
    fill_list.compiled.clear()  # as after `largest_k_biplexes`, which needs all the rest
    cold.compiled.clear()
    cold.allow(1000)
    assert len(set(find_k_biplexes(DAVIS, 0, n_jobs=1))) == 63
    assert cold.compiled == ["fill_list"] and Trial.allowance == 1000


def test_code_in_the_cache_is_loaded_and_not_run_as_python(monkeypatch):
    compile_all()
    for each in all_entries():
        monkeypatch.setattr(each, "compiled", {})
        monkeypatch.setattr(each, "_last_used", None)
    monkeypatch.setattr(Trial, "allowance", 1000)
    monkeypatch.setattr(compiler, "compile_entry", None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert max_k_biplex(DAVIS, 1, 3).n_edges == 28
    assert Trial.allowance == 1000 and sys.stderr.getvalue() == ""


def test_compiling_for_several_workers_happens_once_and_off_the_clock(cold, pass_an_hour):
    cold.hook = lambda name: name == "run_default" and pass_an_hour()
    graph = graph_of(np.random.default_rng(0).random((12, 14)) < 0.6)
    options = Options(1, (3, 3), n_jobs=3, deadline=time.monotonic() + HOUR / 2)
    result = find_biplex(
        graph, options, heuristics=Heuristic.NONE
    )  # so that workers need the search first
    seconds = dict(result.stats["stage_seconds"])
    assert result.optimal and cold.compiled.count("run_default") == 1
    assert seconds["search"] < HOUR <= seconds["compile"] <= result.stats["seconds"]


# After a trial, peeling is compiled only if the trial happened to end inside an entry.
@pytest.mark.parametrize(
    ("stuck", "allowance"), [("peel", 0), ("run_default", 0), ("run_default", 0.5)]
)
def test_ctrl_c_does_not_wait_for_the_compiler(cold, stuck, allowance):
    released, has_ended = threading.Event(), threading.Event()

    def hang(name):
        if name == stuck:
            signal.raise_signal(signal.SIGINT)
            released.wait(60)
            has_ended.set()

    cold.hook = hang
    cold.allow(allowance)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(SearchInterrupted) as caught:
            max_k_biplex(graph_of(endless_matrix()[:40, :40]), 1, 3, n_jobs=2)
        assert not has_ended.is_set() and not search_threads()
    finally:
        signal.signal(signal.SIGINT, previous)
        released.set()
    assert not caught.value.best.optimal and caught.value.best.upper_bound > 0
    assert max_k_biplex(DAVIS, 1, 3).n_edges == 28


def test_the_process_ends_without_finishing_a_compilation(tmp_path):
    code = """
import threading
from numba.core import event
from nx_kbiplex.solver.default.branching import run_default
from nx_kbiplex.solver.lowlevel.compilation import current_compilation
from nx_kbiplex.solver.lowlevel.signatures import declared

class Watcher(event.Listener):
    on_start = on_end = lambda *_: started.set()

started = threading.Event()
event.register("numba:run_pass", Watcher())
arguments = declared(run_default.py_func), current_compilation()
threading.Thread(target=run_default.prepare, args=arguments, daemon=True).start()
print(started.wait(100))
"""
    assert output_of(code, ROOT, NUMBA_CACHE_DIR=str(tmp_path)) == "True"
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_error_in_the_compiler_reaches_the_caller(cold):
    cold.hook = lambda name: 1 / (name != "run_default")
    with pytest.raises(ZeroDivisionError):
        max_k_biplex(DAVIS, 1, 3)


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_a_terminal_is_told_once_and_a_log_is_not(cold, monkeypatch, caplog, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    for _ in range(2):
        max_k_biplex(DAVIS, 1, 3)
    lines = sys.stderr.getvalue().strip().splitlines()
    assert len(lines) == (stream is Terminal) and not caplog.text
    assert all("compiling" in line and "later runs reuse" in line for line in lines)


def test_where_nothing_can_be_cached_the_user_is_told_what_to_set(cold, monkeypatch, caplog):
    monkeypatch.setattr(cache, "writable_folder", lambda: None)
    monkeypatch.setattr(sys, "stderr", Terminal())
    compilation._warn_once.cache_clear()
    assert max_k_biplex(DAVIS, 1, 3).n_edges == 28
    assert "compiling" in sys.stderr.getvalue() and "reuse" not in sys.stderr.getvalue()
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1
    assert main(["--compile"]) == 1 and "NUMBA_CACHE_DIR" in sys.stderr.getvalue()


def test_the_compile_flag_says_where_the_code_went(cold, capsys):
    assert main(["--compile"]) == 0
    assert len(cold.compiled) == len(all_entries())
    assert str(cache.writable_folder()) in capsys.readouterr().out


def test_the_compile_flag_stands_alone(capsys):
    assert main(["edges.csv", "-k", "1", "--theta", "3", "--compile"]) == 2
    assert "--compile searches nothing" in capsys.readouterr().err
