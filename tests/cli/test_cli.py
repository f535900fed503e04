"""The command, run in this process. test_cli_process.py has what needs a process of its own."""

import csv
import dataclasses
import datetime
import io
import itertools
import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import image
from openpyxl.utils.escape import unescape

from nx_kbiplex import Biplex, SearchInterrupted
from nx_kbiplex._cli import files, listing, main, run
from nx_kbiplex._cli.pages import Page, Roster

ROOT = Path(__file__).resolve().parents[2]
DAVIS = "davis.csv -k 1 --theta 3"
BLOCKS = "blocks.csv -k 1 --theta 3"
WOMEN = ["Brenda Rogers", "Evelyn Jefferson", "Laura Mandeville", "Theresa Anderson"]
AWKWARD = [
    *["=1+1", "+1", "-a", "-5", "@a", "\uff1d1", "'=1", "'a", "\x01=1", "#N/A"],
    *["007", "1234567890123456789", 'a,"b";c', "a\nb", "\x1b[2J", r"\x1b[2J", "_x0041_", "Zoë"],
    *["$a$", "<b>"],
]


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def save(name, edges):
    with open(name, "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("user", "item"), *edges])


@pytest.fixture
def kbiplex(tmp_path, monkeypatch, capsys):
    """Runs a command line, in a folder with three graphs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    shutil.copy(ROOT / "examples" / "davis.csv", tmp_path)
    # Bicliques of 4 x 5 and 3 x 3. The label 7 is on both sides.
    save("blocks.csv", [*itertools.product("abcd", "34567"), *itertools.product("7ef", "xyz")])
    save("awkward.csv", itertools.product(AWKWARD, "xyz"))

    def kbiplex(line):
        return Result(main(shlex.split(line)), *capsys.readouterr())

    return kbiplex


def answer_with(monkeypatch, name, answer):
    """Replace a search by one that returns or raises this. Returns the arguments that it gets."""
    received = {}

    def search(graph, **arguments):
        received.update(arguments)
        if isinstance(answer, BaseException):
            raise answer
        return answer

    monkeypatch.setattr(run, name, search)
    return received


def biclique(top, bottom, bound):
    n_edges = len(top) * len(bottom)
    sides = frozenset(top), frozenset(bottom)
    return Biplex(*sides, n_edges, frozenset(), n_edges == bound, bound, {})


def test_the_summary(kbiplex):
    status, out, err = kbiplex(DAVIS)
    assert (status, err) == (0, "")
    summary, effort = out.split("Searched for")
    assert "4 x 8 nodes, 28 edges, 4 missing (proved optimal)" in summary
    assert "device cpu" in effort


@pytest.mark.parametrize(
    ("k", "name"),
    [("25%", "25%"), ("0.25", "25%"), ("12.5%,1", "(12.5%, 1)"), ("0 .25", "(0, 25%)")],
)
def test_a_share_is_named_with_the_worst_on_each_side(kbiplex, k, name):
    status, out, _ = kbiplex(f"davis.csv -k {k}")
    assert status == 0 and f"\n{name}-biplex: " in out
    assert re.search(r"worst +a top node misses \d+ of \d+ \(.*%\),\s+a bottom node misses", out)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("-k 50%", "under 0.5"), ("-k ten%", "such as 10%"), ("-k 10% --all", "--all does not take")],
)
def test_a_bad_share_is_refused(kbiplex, flags, message):
    status, _, err = kbiplex(f"davis.csv {flags}")
    assert status == 2 and message in err


def test_compiling_is_not_reported_as_searching(kbiplex, monkeypatch):
    stats = {"seconds": 20.5, "stage_seconds": {"compile": 20}, "search_nodes": 1, "device": "cpu"}
    found = dataclasses.replace(biclique("abc", "345", 9), stats=stats)
    answer_with(monkeypatch, "max_k_biplex", found)
    assert re.search(r"Searched for 0.50 s .* Compiling took 20 s", kbiplex(BLOCKS).out)


def test_json_has_the_fields_of_a_biplex_and_what_was_read(kbiplex):
    result = kbiplex(f"{DAVIS} --json")
    content = result.json
    assert (result.status, result.err) == (0, "")
    assert {field.name for field in dataclasses.fields(Biplex)} | {"nodes"} <= set(content)
    assert content["top"] == WOMEN
    assert (content["n_edges"], content["upper_bound"], content["optimal"]) == (28, 28, True)
    assert ["Brenda Rogers", "E2"] in content["missing_edges"]
    assert content["input"] == {
        **{"file": "davis.csv", "format": "edgelist", "columns": ["woman", "event"]},
        **{"n_top": 18, "n_bottom": 14, "n_edges": 89},
    }


def test_warnings_are_one_line_each_and_in_the_json(kbiplex):
    with open("blocks.csv", "a") as file:
        file.write("a,\n")
    result = kbiplex(f"{BLOCKS} --json")
    (warning,) = result.json["warnings"]
    assert result.err == f"kbiplex: warning: {warning}\n"


@pytest.mark.parametrize(
    ("flags", "shape"),
    [
        ("", (4, 5)),
        ("--columns item,user", (5, 4)),
        ("--columns 1 0", (5, 4)),
        ("--theta 3,5", (4, 5)),
        ("--theta 5 3", (0, 0)),
        ("--max-size 3", (3, 3)),
        ("--max-size 3,", (3, 5)),
        ("--max-size ,4", (4, 4)),
        ("--containing e", (3, 3)),
        ("--containing e,x f", (3, 3)),
        ("--containing a e", (0, 0)),
        ("--containing-top 7", (3, 3)),
        ("--containing-bottom 7", (4, 5)),
        ("--n-jobs 1 --device cpu --time-limit 600", (4, 5)),
        ("--method dmbp", (4, 5)),
        ("--format edgelist --delimiter , --skip-rows 1 --no-header --encoding ascii", (4, 5)),
        ("--comment a --header", (3, 5)),
    ],
)
def test_flags_shape_the_answer(kbiplex, flags, shape):
    content = kbiplex(f"{BLOCKS} --json {flags}").json
    assert (len(content["top"]), len(content["bottom"]), content["optimal"]) == (*shape, True)


def test_search_flags_reach_the_search(kbiplex, monkeypatch):
    received = answer_with(monkeypatch, "max_k_biplex", biclique("abc", "345", 20))
    flags = "--method heuristic --device gpu --n-jobs 3 --time-limit 2.5 --progress"
    assert "leave out --method heuristic" in kbiplex(f"{BLOCKS} {flags}").out
    assert received == {
        **{"k": 1, "theta": (3, 3), "max_size": None, "method": "heuristic", "device": "gpu"},
        **{"n_jobs": 3, "time_limit": 2.5, "progress": True, "client": None},
    }


def test_a_scheduler_address_becomes_a_client(kbiplex, monkeypatch):
    from distributed import LocalCluster

    search = mock.Mock(wraps=run.max_k_biplex)
    monkeypatch.setattr(run, "max_k_biplex", search)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        content = kbiplex(f"{DAVIS} --json --scheduler {cluster.scheduler_address}").json
        assert cluster.scheduler.status.name == "running"
    assert (content["n_edges"], content["optimal"]) == (28, True)
    assert search.call_args.kwargs["client"].status == "closed"


@pytest.mark.parametrize("ids", [[5, 6, 70], [datetime.date(2024, 2, day) for day in (1, 2, 3)]])
def test_typed_ids_are_named_as_they_print(kbiplex, ids):
    edges = [*itertools.product(ids, "xyz")]
    pd.DataFrame(edges, columns=["user", "item"]).to_parquet("typed.parquet")
    content = kbiplex(f"typed.parquet -k 1 --theta 3 --json --containing {ids[2]}").json
    assert content["top"] == [label if isinstance(label, int) else str(label) for label in ids]


def test_several_biplexes(kbiplex):
    content = kbiplex(f"{BLOCKS} --count 5 --disjoint --json").json
    assert [biplex["n_edges"] for biplex in content["biplexes"]] == [20, 9]
    assert content["optimal"]
    out = kbiplex(f"{BLOCKS} --count 5 --disjoint").out
    assert "1-biplex #2: 3 x 3 nodes" in out
    assert "No further biplex qualifies." in out


@pytest.mark.parametrize(
    ("line", "scores"),
    [
        ("--disjoint baskets.csv -k 0 --theta 2", [8]),
        ("baskets.csv -k 0 --theta 2 --disjoint top", [8, 6]),
        ("baskets.csv -k 0 --theta 2 --disjoint=bottom", [8]),
        ("-k 0 1 baskets.csv --count 1", [8]),
        ("-k 1,0 baskets.csv --count 1", []),
        ("-k 0 7 --count 1 --format edgelist", [8]),
        ("baskets.csv -k 0 --objective nodes --count 3", [8, 6, 5]),
        ("baskets.csv -k 0 --objective balanced --disjoint top", [2, 2, 2, 1]),
    ],
)
def test_other_questions(kbiplex, line, scores):
    for name in ("baskets.csv", "7"):
        save(name, [*itertools.product("abcd", "xy"), *itertools.product("efg", "yz")])
    content = kbiplex(f"{line} --json").json
    assert [(b["score"], b["upper_bound"]) for b in content["biplexes"]] == [(n, n) for n in scores]


def test_the_summary_speaks_in_the_objectives_units(kbiplex):
    result = kbiplex("blocks.csv -k 1 --objective balanced --progress")
    assert "4 x 4 nodes, 16 edges, 0 missing (4 nodes a side, proved optimal)" in result.out
    assert "best 4 nodes a side, bound 4" in result.err
    assert "up to 15 nodes may" in kbiplex("blocks.csv -k 1 --objective nodes --time-limit 0").out
    assert "(-k 1,2 --theta 5,3)" in kbiplex("blocks.csv -k 2,3").out


def test_all_writes_the_same_list_in_every_form(kbiplex):
    content = kbiplex("davis.csv -k 0 --all --json --output every.json").json
    assert json.loads(Path("every.json").read_text()) == content
    listed = {frozenset(biplex["nodes"]) for biplex in content["biplexes"]}
    assert (len(listed), len(content["biplexes"]), content["optimal"]) == (63, 63, True)
    saving = kbiplex("davis.csv -k 0 --all --output every.tsv")
    printing = kbiplex("davis.csv -k 0 --all --output -")
    for table in (pd.read_csv("every.tsv", sep="\t"), pd.read_csv(io.StringIO(printing.out))):
        assert set(table.groupby("biplex").node.agg(frozenset)) == listed and table.optimal.all()
    summary = kbiplex("davis.csv -k 0 --all")
    assert [result.out.count("(maximal)") for result in (summary, saving)] == [63, 0]
    for result in (summary, saving):
        assert result.out.endswith("The list is complete: 63 maximal biplexes.\n")
    assert "No biplex qualifies. Try" in kbiplex("davis.csv -k 1 --theta 9 --all").out
    kbiplex("awkward.csv -k 0 --theta 3 --all --output every.csv")
    kbiplex("awkward.csv -k 0 --theta 3 --output one.csv")
    assert Path("every.csv").read_bytes() == Path("one.csv").read_bytes()


@pytest.mark.parametrize(("stop", "status"), [(TimeoutError, 0), (KeyboardInterrupt, 130)])
@pytest.mark.parametrize("n_listed", [0, 2])
def test_all_cut_short_says_so_in_every_form(kbiplex, monkeypatch, stop, status, n_listed):
    def cut_short(graph, arguments):
        roster, sizes = Roster(np.arange(6), list("abc345")), np.array([[3], [3], [0]])
        yield from (Page(roster, 1 + i, sizes, np.arange(6), {}) for i in range(n_listed))
        raise stop

    monkeypatch.setattr(listing, "_pages", cut_short)
    Path("every.csv").write_text("earlier")
    result = kbiplex(f"{BLOCKS} --all --json --output every.csv")
    assert result.status == status and "the list is not complete" in result.err
    assert (len(result.json["biplexes"]), result.json["optimal"]) == (n_listed, False)
    last = "earlier" if status and not n_listed else f'"","",{n_listed + 1},0,0,False'
    assert Path("every.csv").read_text().splitlines()[-1] == last
    assert "the list is not complete" in kbiplex(f"{BLOCKS} --all").out


def test_a_list_cut_short_does_not_claim_to_be_complete(kbiplex, monkeypatch):
    found = [biclique("abcd", "34567", 20), biclique("", "", 12)]
    answer_with(monkeypatch, "largest_k_biplexes", found)
    assert "up to 12 edges may still exist" in kbiplex(f"{BLOCKS} --count 5").out
    content = kbiplex(f"{BLOCKS} --count 5 --json").json
    assert [biplex["optimal"] for biplex in content["biplexes"]] == [True]
    assert not content["optimal"]


@pytest.mark.parametrize("flags", ["", "--count 2", "--json", "--output -", "--plot none.png"])
def test_finding_nothing_is_success_with_a_hint(kbiplex, flags):
    status, out, err = kbiplex(f"davis.csv -k 1 --theta 9 {flags}")
    assert status == 0
    assert "No biplex qualifies" in out + err
    assert "a lower --theta (down to 3), or a higher -k (up to 4)" in out + err


@pytest.mark.parametrize("flags", ["", "--count 2"])
def test_running_out_of_time_does_not_read_as_none_exists(kbiplex, flags):
    status, out, _ = kbiplex(f"{DAVIS} --time-limit 0 {flags}")
    assert status == 0
    assert "may still exist" in out
    assert "Raise --time-limit" in out
    assert "qualifies" not in out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required: FILE"),
        ("davis.csv --theta 3", "required: -k"),
        ("davis.csv -k 1,", "or a pair 1,3"),
        ("davis.csv -k 1,2 --theta 3", "--theta must be at least (5, 3)"),
        (f"{DAVIS} --objective nodes --method dmbp", "does not support --objective nodes"),
        (f"{DAVIS} --objective balanced --count 2", "add --disjoint"),
        (f"{DAVIS} --all --count 0", "--all does not go with --count"),
        (f"{DAVIS} --all --plot ring.png", "--all does not go with --plot"),
        (f"{DAVIS} --all --objective nodes", "use --objective with --count"),
        (f"{DAVIS} --all --method dmbp", "--method dmbp does not support --all"),
        (f"{DAVIS} --all --output every.xlsx", "use .csv"),
        ("davis.csv -k one --theta 3", "-k"),
        ("davis.csv -k -1 --theta 3", "at least 0"),
        ("davis.csv -k 2 --theta 3", "--theta must be at least 2k+1 = 5"),
        ("davis.csv -k 1 --theta 3,", "both sizes"),
        ("absent.csv -k 1 --theta 3", "absent.csv: No such file"),
        ("'two\nlines\x1b' -k 1 --theta 3", r"two\nlines\x1b"),
        (". -k 1 --theta 3", "pass only the files of one table"),
        (f"{os.devnull} -k 1 --theta 3", "empty"),
        (f"{DAVIS} --fast", "--fast"),
        (f"{DAVIS} --format dot", "one of edgelist"),
        (f"{DAVIS} --format mtx", "Matrix ?Market"),
        (f"{DAVIS} --columns woman", "two columns"),
        (f"{DAVIS} --columns woman,party", "'party'.*'event'"),
        (f"{DAVIS} --sheet March", "--sheet"),
        (f"{DAVIS} --max-size 2", "--max-size .2. is below --theta"),
        (f"{DAVIS} --count 0", "--count must be at least 1"),
        (f"{DAVIS} --disjoint=left", "invalid choice"),
        (f"{DAVIS} --count 2 --method dmbp", "--method dmbp does not support --count"),
        (f"{DAVIS} --time-limit nan", "--time-limit must be"),
        (f"{DAVIS} --n-jobs 0", "--n-jobs"),
        (f"{DAVIS} --scheduler ''", "needs an address"),
        (f"{DAVIS} --containing Nobody", "'Nobody', which is not a node"),
        (f"{DAVIS} --containing-top E1", "--containing-bottom"),
        (f"{BLOCKS} --containing 7", "both a top and a bottom"),
        (f"{BLOCKS} --json --containing a --count 2 --disjoint", "--containing or --disjoint"),
        (f"{BLOCKS} --scheduler tcp://127.0.0.1:port", "cannot reach the scheduler"),
        (f"{DAVIS} --json --output -", "choose one"),
        (f"{DAVIS} --output ring.doc", "use .csv"),
        (f"{DAVIS} --output .", "name of a file"),
        (f"{DAVIS} --output absent/ring.csv", "cannot write"),
        (f"{DAVIS} --output ring --plot ./ring", "same file"),
        (f"{DAVIS} --output ring.csv --plot ring.doc", "use .png"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(kbiplex, line, words):
    before = sorted(os.listdir())
    status, out, err = kbiplex(line)
    assert (status, out) == (2, "")
    assert re.fullmatch("kbiplex: error: .*\n", err)
    assert words in err or re.search(words, err)
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize(
    ("module", "flags", "extra"),
    [
        ("matplotlib", "--plot ring.png", "plot"),
        ("openpyxl", "--output ring.xlsx", "xlsx"),
        ("distributed", "--scheduler address", "dask"),
    ],
)
def test_a_missing_extra_is_named_before_the_search(kbiplex, monkeypatch, module, flags, extra):
    monkeypatch.setitem(sys.modules, module, None)
    status, out, err = kbiplex(f"{DAVIS} {flags}")
    assert (status, out) == (2, "")
    assert f"nx-kbiplex[{extra}]" in err


@pytest.mark.parametrize("flag", ["--output", "--plot"])
@pytest.mark.parametrize("alias", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(kbiplex, flag, alias):
    if alias:
        alias("davis.csv", "alias")
    status, _, err = kbiplex(f"{DAVIS} {flag} {'alias' if alias else './davis.csv'}")
    assert status == 2
    assert "would overwrite the input" in err
    assert Path("davis.csv").read_bytes() == (ROOT / "examples" / "davis.csv").read_bytes()


def test_an_earlier_output_survives_a_run_without_a_result(kbiplex, monkeypatch):
    Path("ring.csv").write_text("earlier")
    assert kbiplex("absent.csv -k 1 --theta 3 --output ring.csv").status == 2
    answer_with(monkeypatch, "max_k_biplex", SearchInterrupted(biclique("", "", 89)))
    assert kbiplex(f"{DAVIS} --output ring.csv").status == 130
    assert Path("ring.csv").read_text() == "earlier"


def test_a_failed_save_loses_neither_the_summary_nor_the_other_file(kbiplex, monkeypatch):
    def fail(rows, delimiter):
        raise OSError("No space left on device")

    monkeypatch.setattr(files, "as_delimited_file", fail)
    status, out, err = kbiplex(f"{DAVIS} --output ring.csv --plot ring.svg")
    assert status == 1
    assert "28 edges" in out
    assert "cannot write --output ring.csv: No space left" in err
    assert "<svg" in Path("ring.svg").read_text()


def test_output_has_a_row_for_each_node(kbiplex):
    kbiplex(f"{DAVIS} --output ring.csv")
    assert kbiplex(f"{DAVIS} --output -").out == Path("ring.csv").read_text()
    table = pd.read_csv("ring.csv")
    assert list(table) == ["node", "side", "biplex", "edges", "missing", "optimal"]
    assert table.iloc[0].tolist() == ["Brenda Rogers", "top", 1, 7, 1, True]
    assert table.groupby("side").edges.sum().tolist() == [28, 28]


@pytest.mark.parametrize(("name", "delimiter"), [("ring.csv", ","), ("ring.tsv", "\t")])
def test_delimited_output_starts_no_formula_and_loses_nothing(kbiplex, name, delimiter):
    kbiplex(f"awkward.csv -k 0 --theta 3 --output {name}")
    assert Path(name).read_bytes().startswith(b"\xef\xbb\xbf")
    with open(name, encoding="utf-8-sig", newline="") as file:
        cells = [row[0] for row in csv.reader(file, delimiter=delimiter) if row[1] == "top"]
    assert [cell for cell in cells if cell[0] in "=+-@\uff1d\x01"] == ["-5"]
    assert sorted(cell.removeprefix("'") for cell in cells) == sorted(AWKWARD)


def test_a_workbook_holds_every_label_as_text(kbiplex):
    kbiplex("awkward.csv -k 0 --theta 3 --output ring.xlsx")
    rows = openpyxl.load_workbook("ring.xlsx").active.iter_rows()
    cells = [row[0] for row in rows if row[1].value == "top"]
    assert {cell.data_type for cell in cells} == {"s"}
    assert sorted(unescape(cell.value) for cell in cells) == sorted(AWKWARD)


def test_a_label_too_long_for_a_workbook_is_pointed_out(kbiplex):
    save("long.csv", itertools.product(["a", "b", "c" * 40_000], "xyz"))
    assert "cut to fit a cell" in kbiplex("long.csv -k 0 --theta 3 --output ring.xlsx").err


def test_json_output_keeps_labels_exactly(kbiplex):
    printed = kbiplex("awkward.csv -k 0 --theta 3 --json --output ring.json").json
    assert sorted(printed["top"]) == sorted(AWKWARD)
    assert json.loads(Path("ring.json").read_text()) == printed


@pytest.mark.parametrize("flags", ["", "--json", "--output -"])
def test_labels_cannot_steer_a_terminal(kbiplex, monkeypatch, flags):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = kbiplex(f"awkward.csv -k 0 --theta 3 {flags}").out
    assert "[2J" in out
    assert out.replace("\n", "").isprintable()


def test_a_narrow_encoding_escapes_labels(kbiplex, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), "ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    assert kbiplex("awkward.csv -k 0 --theta 3").status == 0
    assert rb"Zo\xeb" in stream.buffer.getvalue()


def test_a_long_side_is_cut_in_the_summary(kbiplex):
    save("wide.csv", itertools.product("abc", range(1000)))
    out = kbiplex("wide.csv -k 1 --theta 3").out
    assert "and 960 more" in out
    assert len(out.splitlines()) < 20


def test_plots(kbiplex):
    assert kbiplex("awkward.csv -k 0 --theta 3 --plot ring.png").status == 0
    assert image.imread("ring.png").std() > 0.1
    assert kbiplex(f"{BLOCKS} --count 2 --plot rings.svg").err == ""
    assert re.findall(r"#\d: \d x \d", Path("rings.svg").read_text()) == ["#1: 4 x 5", "#2: 3 x 3"]


@pytest.mark.parametrize(
    ("is_terminal", "flag", "is_shown"),
    [(True, "", True), (True, "--no-progress", False), (False, "--progress", True)],
)
def test_progress_goes_to_standard_error(kbiplex, monkeypatch, is_terminal, flag, is_shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    result = kbiplex(f"{DAVIS} --json {flag}")
    assert result.json["n_edges"] == 28
    assert ("best 28 edges, bound 28" in result.err) == is_shown
