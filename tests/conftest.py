"""Tests run the compiled kernels, however small their graphs are, unless they ask otherwise."""

import pytest

from nx_kbiplex.solver.lowlevel.compilation import Trial
from nx_kbiplex.solver.lowlevel.jit import all_entries
from nx_kbiplex.solver.lowlevel.signatures import declared
from tests.support.checkout import ROOT, run_python

COMPILE_ALL = """
from nx_kbiplex.solver.lowlevel import compiler, jit
jit.compile_all()
assert not compiler.compiled_plainly, f"compiled twice, and slowly: {compiler.compiled_plainly}"
"""


def pytest_sessionstart(session):
    """Before tests run in parallel, fill the cache, so that no two processes compile the same."""
    if session.config.pluginmanager.has_plugin("dsession"):  # pytest-xdist's main process
        run_python(["-c", COMPILE_ALL], ROOT)


@pytest.fixture(scope="session", autouse=True)
def no_trials():
    Trial.allowance = 0.0


@pytest.fixture(scope="module", autouse=True)
def entries_get_their_declared_types():
    """Any others would be compiled in a user's search, even after ``kbiplex --compile``."""
    before = {each: {declared(each.py_func), *each.compiled} for each in all_entries()}
    yield
    assert not {each.__name__: new for each in before if (new := {*each.compiled} - before[each])}


@pytest.fixture
def all_threads_at_once(monkeypatch):
    """A list's other threads do not wait until its reader has to."""
    monkeypatch.setattr("nx_kbiplex._search.listing._PATIENCE", -1)
