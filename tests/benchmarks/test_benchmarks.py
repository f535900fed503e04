"""The benchmarks run from a bare clone, and notice a wrong answer."""

import io
import sys
import tarfile

import networkx as nx
import numpy as np
import pytest

from benchmarks import listing, questions, search
from benchmarks.cases import Case, load_edges, read_cases
from benchmarks.solvers import Timing, adjacency_lines, output_on_file
from nx_kbiplex import from_networkx
from tests.support.exhaustive import graph_of

CASE = Case("dense", "some", 1, 3, 100, True, None)


def test_only_generated_cases_run_without_downloads(tmp_path, capsys):
    cases = read_cases(tmp_path)
    assert {case.tier for case in cases} == {"generated"}
    assert (20, 50) in [case.theta for case in cases]
    assert "youtube" in capsys.readouterr().err


def test_a_misspelt_case_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="matches 'papr'"):
        read_cases(tmp_path, ["generated", "papr"])


def test_a_konect_archive_is_read_as_it_comes(tmp_path):
    name = "youtube-groupmemberships"
    files = {"README": b"About\n", "out": b"% bip unweighted\n% 3 2 2\n1 1 \n1 2 \n2 1 \n"}
    (tmp_path / "graphs").mkdir()
    with tarfile.open(tmp_path / f"graphs/download.tsv.{name}.tar.bz2", "w:bz2") as archive:
        for kind, data in files.items():
            member = tarfile.TarInfo(f"{name}/{kind}.{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    assert len(read_cases(tmp_path, ["paper"])) == 12
    assert load_edges(tmp_path, "youtube").to_numpy().tolist() == [[1, 1], [1, 2], [2, 1]]


def test_the_search_benchmark_on_a_generated_case(monkeypatch, capsys):
    flags = "--cases random50x60:0:3 --threads 1 --bounds"
    monkeypatch.setattr(sys, "argv", ["search", *flags.split()])
    assert search.main() == 0
    assert "| random50x60:0:3 | 70 | 70 | 70 | 1.0000 | 1.0000 |" in capsys.readouterr().out


def test_a_peer_reads_the_graph_from_a_file_with_its_line_ends_kept():
    text = adjacency_lines(graph_of(np.array([[1, 1], [0, 1]])))
    code = "import sys; print(open(sys.argv[1], 'rb').read())"
    output = output_on_file([sys.executable, f"-c{code}", "graph.g"], text, 60)
    assert output.strip() == repr(b"4 2 3\r\n0 2 3\r\n1 3\r\n2 0\r\n3 0 1\r\n")


def test_ratios_leave_out_an_optimum_of_zero(capsys):
    runs = {
        CASE: Timing(1, 25, False, 400),
        CASE._replace(k=2): Timing(1, 100, False, 900),
        CASE._replace(n_edges=0): Timing(1, 0, False, 50),
    }
    search.print_bounds({case: {"ours": run} for case, run in runs.items()}, "ours")
    assert capsys.readouterr().out.endswith("| 0.5000 | 6.0000 |\n")


@pytest.mark.parametrize(
    ("run", "is_wrong"),
    [
        (Timing(1, 100, True, 100), False),
        (Timing(1, 90, False, 120), False),
        (Timing(1, None, False), False),
        (Timing(1, 90, True), True),
        (Timing(1, 101, False, 120), True),
        (Timing(1, 90, False, 99), True),
    ],
)
def test_wrong_answers_and_bounds(run, is_wrong):
    assert search.is_wrong(CASE, run, CASE.n_edges) == is_wrong


def test_the_questions_benchmark_notices_a_wrong_answer(monkeypatch, capsys):
    graph = from_networkx(nx.davis_southern_women_graph())
    asked = [("balanced", 1, 3, 5), ("all", 0, 1, 63), ("largest", 0, 1, 63), ("all", 0, 1, 64)]
    rows = [questions.Question(kind, "planted", *numbers) for kind, *numbers in asked]
    monkeypatch.setattr(questions, "load_graph", lambda *_: graph)
    monkeypatch.setattr(questions, "compile_ours", lambda: None)
    monkeypatch.setattr(sys, "argv", ["questions", "--threads", "1"])
    assert len(questions.read_questions()) == 19
    for n_rows, status in ((3, 0), (4, 1)):
        monkeypatch.setattr(questions, "read_questions", rows[:n_rows].copy)
        assert questions.main() == status
    assert capsys.readouterr().out.count("(wrong: 63)") == 1


def test_the_listing_benchmark_notices_a_wrong_count(monkeypatch, capsys):
    graph = from_networkx(nx.davis_southern_women_graph())
    monkeypatch.setattr(listing, "load_graph", lambda *_: graph)
    monkeypatch.setattr(listing, "pyfim", lambda *_: [])
    assert len(listing.read_bicliques()) == 9
    for total in (63, 64):
        case = listing.Bicliques("davis", (1, 1), total)
        assert listing.time_bicliques(None, [case], 2) == (total == 63)
    assert capsys.readouterr().out.count("(wrong)") == 1
