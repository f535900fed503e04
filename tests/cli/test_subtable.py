"""``--subtable``, and the flags that read a matrix."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from nx_kbiplex._cli import main

SURVEY = """\
id,=sum,age,code,note
z9,"a,b",-1.50,007,
@x,=1+1,0,12345678901234567890,fine
m5,ok,99,1,
"""
VALUES = np.array([[0, 0, 1], [2.5, 0, -3], [4, 0, 5]])


@pytest.fixture
def kbiplex(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("survey.csv").write_text(SURVEY)
    return lambda line: main(shlex.split(f"{line} -k 0 --theta 2"))


def test_cells_are_the_files_own_and_text_stays_text(kbiplex):
    for name in ("part.csv", "part.xlsx"):
        assert (
            kbiplex(f"survey.csv --cells present --missing=-9,99 --subtable {name} --max-size 2,")
            == 0
        )
    assert Path("part.csv").read_text().splitlines() == [
        '"id","\'=sum","age","code"',
        '"z9","a,b",-1.50,007',
        '"\'@x","\'=1+1",0,12345678901234567890',
    ]
    sheet = openpyxl.load_workbook("part.xlsx").active
    assert list(sheet.values) == [
        ("id", "=sum", "age", "code"),
        ("z9", "a,b", -1.5, "007"),
        ("@x", "=1+1", 0, "12345678901234567890"),
    ]
    assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}


SAVES = {
    "a.npy": np.save,
    "a.npz": lambda name, values: sparse.save_npz(name, sparse.csr_array(values)),
    "a.mtx": lambda name, values: scipy.io.mmwrite(name, sparse.coo_array(values)),
    "a.txt": np.savetxt,
    "a.xlsx": lambda name, values: pd.DataFrame(values).to_excel(name),
    "a.parquet": lambda name, values: pd.DataFrame(values).rename(columns=str).to_parquet(name),
}


@pytest.mark.parametrize("name", SAVES)
def test_every_kind_of_matrix_file(kbiplex, name):
    SAVES[name](name, VALUES)
    assert kbiplex(f"{name} --format matrix --subtable part.tsv") == 0
    part, first = pd.read_csv("part.tsv", sep="\t", index_col=0), int(name == "a.mtx")
    assert part.to_numpy().tolist() == [[2.5, -3], [4, 5]]
    assert list(part.index - first) == [1, 2]
    assert list(part.columns.astype(int) - first) == [0, 2]


@pytest.mark.parametrize("name", ["a.parquet", "a.txt"])
def test_a_file_in_an_archive(kbiplex, name):
    SAVES[name](name, VALUES)
    shutil.make_archive("a", "zip", base_dir=name)
    assert kbiplex("a.zip --format matrix --subtable part.csv") == 0
    assert pd.read_csv("part.csv", index_col=0).to_numpy().tolist() == [[2.5, -3], [4, 5]]


LONG = pd.DataFrame(
    {
        "note": ["@a", "b", "c", "d", "e", "f"],
        "site": [7, 7, 7, 8, 8, 8],
        "test": ["01", "02", "03", "01", "02", "03"],
        "result": [0.5, 1.5, None, 2.5, 3.5, 4.5],
    }
)
LONG_SAVES = {
    "a.csv": lambda name: LONG.to_csv(name, index=False),
    "a.xlsx": lambda name: LONG.to_excel(name, index=False),
    "a.parquet": LONG.to_parquet,
    "a.jsonl": lambda name: LONG.to_json(name, orient="records", lines=True),
}


@pytest.mark.parametrize("name", LONG_SAVES)
def test_a_long_table_keeps_the_rows_of_the_answer(kbiplex, name):
    LONG_SAVES[name](name)
    assert kbiplex(f"{name} --columns site,test,result --cells present --subtable part.csv") == 0
    assert Path("part.csv").read_text().splitlines() == [
        '"site","test","result","note"',
        '"7","01",0.5,"\'@a"',
        '"7","02",1.5,"b"',
        '"8","01",2.5,"d"',
        '"8","02",3.5,"e"',
    ]


def test_an_edge_list_keeps_the_rows_of_the_answer(kbiplex):
    Path("a.txt").write_text("# a comment\na x 5\nc x 1\n\na y 4\nb x 3\nb y 2\n")
    assert kbiplex("a.txt --subtable part.csv") == 0
    assert pd.read_csv("part.csv")["2"].tolist() == [5, 4, 3, 2]


def test_a_column_that_starts_empty_is_kept(kbiplex):
    alone = "".join(f"u{i},i{i},\n" for i in range(1500))
    Path("a.csv").write_text(f"user,item,note\n{alone}a,x,late\na,y,\nb,x,\nb,y,\n")
    assert kbiplex("a.csv --subtable part.csv") == 0
    assert Path("part.csv").read_text().splitlines()[:2] == [
        '"user","item","note"',
        '"a","x","late"',
    ]


@pytest.mark.parametrize("source", ["a.csv b.csv", "a.csv --ids shared"])
def test_parts_and_unordered_pairs_are_refused_before_the_search(kbiplex, capsys, source):
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("user,item\na,x\na,y\nb,x\nb,y\n")
    assert kbiplex(f"{source} --subtable part.csv") == 2
    assert "--output saves the nodes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("survey.csv --format lists --subtable part.csv", "needs a matrix"),
        ("survey.csv --cells present --count 2 --subtable part.csv", "one biplex"),
        ("survey.csv --cells present --subtable survey.csv", "overwrite the input"),
        ("survey.csv --cells present --subtable part.json", "use .csv, .tsv, .xlsx"),
        ("survey.csv --cells present --subtable part.csv -o part.csv", "the same file"),
    ],
)
def test_refusals_write_nothing(kbiplex, capsys, line, message):
    assert kbiplex(line) == 2
    assert message in capsys.readouterr().err
    assert [path.read_text() for path in Path().iterdir()] == [SURVEY]
