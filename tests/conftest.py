"""Before tests run in parallel, fill Numba's cache, so that no two processes compile the same."""

from concurrent.futures import ThreadPoolExecutor

from tests.support.checkout import ROOT, output_of


def compile_method(method):
    output_of(f"from benchmarks.solvers import compile_ours; compile_ours({method=})", ROOT)


def pytest_sessionstart(session):
    if session.config.pluginmanager.has_plugin("dsession"):  # pytest-xdist's main process
        with ThreadPoolExecutor() as pool:
            list(pool.map(compile_method, ["auto", "dmbp"]))
