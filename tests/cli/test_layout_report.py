"""What the command says of how it read a table, and whether its advice works as flags."""

import json
import shlex
from pathlib import Path

import pytest

from nx_kbiplex._cli import main
from tests.support.checkout import ROOT
from tests.support.input_helpers import first_advice

TABLES = ROOT / "tests" / "inputs" / "reports" / "tables"
PROTEINS = f"{shlex.quote(str(TABLES / 'proteins_annotated.tsv'))} --cells present"


@pytest.fixture
def kbiplex(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def kbiplex(line):
        assert main(shlex.split(f"{line} -k 0 --theta 2")) == 0
        return capsys.readouterr().out

    return kbiplex


def test_the_summary_says_what_was_decided(kbiplex):
    assert kbiplex(f"{PROTEINS} --skip-columns 1-3,First.Protein.Description").splitlines()[
        1:6
    ] == [
        "  top      6 nodes in column 'Protein.Group'",
        "  bottom   4 nodes, the columns 'run1.d' to 'run4.d'",
        "  header   row 1",
        "  edges    every cell that is not missing",
        "  skipped  'Protein.Ids', 'Protein.Names', 'Genes', 'First.Protein.Description'",
    ]


@pytest.mark.parametrize("flags", ["", "--all"])
def test_a_doubt_stands_below_the_answer(kbiplex, flags):
    last_lines = kbiplex(f"{PROTEINS} {flags}").splitlines()[-2:]
    assert "read as you meant" in last_lines[0] and "--skip-columns" in last_lines[1]
    assert "read as you meant" not in kbiplex(f"{PROTEINS} {flags} --skip-columns ''")


def test_json_has_the_layout(kbiplex):
    content = json.loads(kbiplex(f"{shlex.quote(str(TABLES / 'panel_id_columns.csv'))} --json"))
    years, skipped = [f"200{n}" for n in "12345"], ["Region Code", "Measure Name", "Measure Code"]
    assert (content["doubts"], content["layout"]) == (
        [],
        {
            **{"shape": "matrix", "known_as": "World Bank", "delimiter": ",", "header_row": 5},
            "header": ["Region Name", *skipped, *years, ""],
            **{"label_columns": ["Region Name"], "data_columns": years, "skipped_columns": skipped},
        },
    )


ROWS = "".join(f"r{i},first {i},second {i},{i}.5,,1.{i}\n" for i in range(6))


@pytest.mark.parametrize(
    ("text", "flags", "n_edges"),
    [
        (ROWS, "--cells present", 12),
        ('id,"a, b",-it\'s,x,y,z\n' + ROWS, "--cells present", 12),
        ("id,,,1,2,3\n" + ROWS, "--cells present --header", 12),
        ("id,,b,1,2,3\n" + ROWS.replace("second ", "2."), "--cells present --header", 18),
        ((TABLES / "votes_class_first.csv").read_text(), "", 12),
        ((TABLES / "labels_last.csv").read_text(), "--cells present", 15),
        ((TABLES / "long_scores_with_gaps.csv").read_text(), "", 7),
        ("id,a,b\nr,1,-\ns,2,99\nt,3,4\n", "--cells present --missing 99", 4),
    ],
    ids=range(8),
)
def test_advice_works_as_flags(kbiplex, text, flags, n_edges):
    Path("a.csv").write_text(text)
    *_, doubt = json.loads(kbiplex(f"a.csv {flags} --json"))["doubts"]
    content = json.loads(kbiplex(f"a.csv {flags} {first_advice(doubt)[1]} --json"))
    assert (content["input"]["n_edges"], content["doubts"]) == (n_edges, [])


def test_the_subtable_keeps_skipped_columns_in_their_places(kbiplex):
    Path("a.csv").write_text("a,note,b,c,site\n1,=x,2,,s1\n,y,,3,s2\n4,z,5,,s3\n")
    kbiplex("a.csv --cells present --index-col site --skip-columns note --subtable part.csv")
    assert Path("part.csv").read_text().splitlines() == [
        '"site","a","note","b"',
        '"s1",1,"\'=x",2',
        '"s3",4,"z",5',
    ]
