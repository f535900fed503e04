"""The command as a process: its imports, its pipes and Ctrl-C."""

import contextlib
import gzip
import json
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from tests.support.large_cases import endless_matrix

ROOT = Path(__file__).resolve().parents[2]
DAVIS = ROOT / "examples" / "davis.csv"
PATIENCE = 300  # seconds; only a hang takes this long

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and pipes")


@contextlib.contextmanager
def started(*words, python=(), **streams):
    command = [sys.executable, *python, "-m", "nx_kbiplex", *map(str, words)]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | streams
    # A shell's background job ignores SIGINT, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        process = subprocess.Popen(command, cwd=ROOT, **streams)
    finally:
        signal.signal(signal.SIGINT, before)
    watchdog = threading.Timer(PATIENCE, process.kill)
    watchdog.start()
    with process:
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def finish(process, data=None):
    out, err = process.communicate(data)
    return process.returncode, (out or b"").decode(), err.decode()


@pytest.mark.parametrize(("flag", "status"), [("--help", 0), ("--version", 0), ("--typo", 2)])
def test_help_imports_nothing_heavy(flag, status):
    with started(flag, python=["-X", "importtime"]) as process:
        code, out, err = finish(process)
    imported = set(re.findall(r"\| +(\w+)", err))
    assert code == status
    assert "kbiplex" in (out or err)
    assert "argparse" in imported
    assert not imported & {"networkx", "numpy", "numba", "matplotlib", "pandas"}


def test_standard_input_may_be_compressed():
    with started("-", "-k", 1, "--theta", 3) as process:
        status, out, err = finish(process, gzip.compress(DAVIS.read_bytes()))
    assert (status, err) == (0, "")
    assert out.startswith("Read 89 edges from standard input")
    assert "28 edges" in out


def test_the_file_behind_standard_input_is_not_overwritten(tmp_path):
    path = tmp_path / "davis.csv"
    path.write_bytes(DAVIS.read_bytes())
    with (
        path.open() as file,
        started("-", "-k", 1, "--theta", 3, "-o", path, stdin=file) as process,
    ):
        status, _, err = finish(process)
    assert (status, err.count("\n")) == (2, 1)
    assert path.read_bytes() == DAVIS.read_bytes()


def test_a_reader_that_leaves_early_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    path = tmp_path / "ring.json"
    with started(DAVIS, "-k", 1, "--theta", 3, "-o", path, stdout=writer) as process:
        os.close(writer)
        assert finish(process) == (0, "", "")
    assert json.loads(path.read_text())["n_edges"] == 28


def test_an_endless_list_streams_until_its_reader_leaves(tmp_path):
    np.savetxt(tmp_path / "hard.tsv", np.argwhere(endless_matrix()), "%d", "\t")
    with started(tmp_path / "hard.tsv", "-k", 0, "--all", "-o", "-") as process:
        assert [process.stdout.readline() for _ in range(2)][1].endswith(b",True\n")
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (0, b"")


def test_ctrl_c_prints_and_saves_the_best_so_far(tmp_path):
    matrix = endless_matrix()
    graph, saved = tmp_path / "hard.tsv", tmp_path / "best.json"
    np.savetxt(graph, np.argwhere(matrix), "%d", "\t")
    with started(graph, "-k", 3, "--theta", 7, "--progress", "-o", saved) as process:
        matches = (re.search(rb"best ([1-9]\d*) ", line) for line in process.stderr)
        shown = int(next(filter(None, matches))[1])
        process.send_signal(signal.SIGINT)
        status, out, err = finish(process)
    best = json.loads(saved.read_text())
    assert status == 130
    assert "Traceback" not in err
    assert re.search(rf"{best['n_edges']} edges, \d+ missing \(not proved optimal", out)
    assert "Interrupted: this is the best so far." in out
    assert (best["interrupted"], best["optimal"]) == (True, False)
    block = matrix[np.ix_(*([int(node) for node in best[side]] for side in ("top", "bottom")))]
    assert shown <= block.sum() == best["n_edges"] < best["upper_bound"]
    assert max((~block).sum(axis).max() for axis in (0, 1)) <= 3


def test_ctrl_c_while_reading_still_prints_one_object():
    with started("-", "-k", 1, "--theta", 3, "--json") as process:
        process.stdin.write(b"a,b\n" * 2**19)  # more than a pipe holds, so it is being read
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        status, out, err = finish(process)
    content = json.loads(out)
    assert (status, err) == (130, "kbiplex: interrupted\n")
    assert (content["interrupted"], content["optimal"], content["input"]) == (True, False, None)
