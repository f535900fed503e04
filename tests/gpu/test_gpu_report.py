"""The command that people with a GPU are asked to run must work when they run it."""

import gzip
from types import SimpleNamespace

import pytest

from benchmarks import gpu as benchmark
from nx_kbiplex.gpu import rapids


def table(capsys):
    lines = capsys.readouterr().out.splitlines()
    rows = [[cell.strip() for cell in line.split("|")[2:-1]] for line in lines if "| " in line]
    return lines, {row[0]: row[1:] for row in rows[1:]}


@pytest.mark.parametrize("status", [0, 1])
def test_it_reports_the_tests_and_times_every_step(simulated, monkeypatch, capsys, status):
    outcome = SimpleNamespace(returncode=status, stdout="the details\nthe summary\n", stderr="")
    monkeypatch.setattr(benchmark, "subprocess", SimpleNamespace(run=lambda *a, **k: outcome))
    monkeypatch.setattr(benchmark, "REPEATS", 1)
    assert benchmark.main(["--cases", "--edges", "3000"]) == status
    lines, rows = table(capsys)
    assert lines[0].startswith("simulated, 1 GiB")
    assert f"Device tests: {'the details' if status else 'the summary'}" in lines
    assert len(rows) == 8 and all(float(row[0]) >= 0 for row in rows.values())
    assert sum(bool(row[1]) for row in rows.values()) == 4


def test_it_counts_a_case_without_a_gpu(tmp_path, capsys):
    (tmp_path / "graphs").mkdir()
    edges = "".join(f"{i}\t{j}\n" for i in range(8) for j in range(9))
    (tmp_path / "graphs" / "youtube.tsv.gz").write_bytes(gzip.compress(edges.encode()))
    assert benchmark.main([str(tmp_path), "--simulated", "--edges"]) == 0
    lines, rows = table(capsys)
    assert "Nothing ran on a GPU" in lines[0]
    assert len(rows) == 8 and all(int(row[0]) > 0 for row in rows.values())


def test_it_says_why_it_cannot_time_anything(monkeypatch):
    def refuse():
        raise rapids.NoGpu("cupy is not installed")

    monkeypatch.setattr(rapids, "open_device", refuse)
    with pytest.raises(SystemExit, match=r"cupy is not installed.*--simulated"):
        benchmark.main([])
