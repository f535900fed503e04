"""An edge list in parts, or in stretches, reads as it does whole."""

import gzip
import json
import re
import shutil
import threading
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nx_kbiplex import read_graph
from nx_kbiplex._cli import main
from nx_kbiplex._inputs.large import effort, numbering
from nx_kbiplex._inputs.read import api, pieces, source
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse import edges as edge_parser
from tests.support.input_helpers import (
    CODES,
    NUMBERS,
    WORDS,
    assert_graph,
    edges_of,
    labels_of,
    lines,
    read_with_doubts,
)
from tests.support.sample_files import zipped

pytestmark = pytest.mark.filterwarnings("error")

CUTS = [slice(0, 0), slice(0, 1), slice(1, 12), slice(12, 12), slice(12, None)]
FRAME = pd.DataFrame(CODES, columns=["user", "item"]).assign(rating=4.5)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(files):
    for name, content in files.items():
        path = Path("data", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)


WRITERS = {
    "snappy.parquet": lambda part: part.to_parquet(),
    "csv": lambda part: part.to_csv(index=False),
    "indexed.csv": lambda part: "# by Spark\n" + part.to_csv(),
    "bare.tsv": lambda part: part.to_csv(index=False, header=False, sep="\t"),
    "csv.gz": lambda part: gzip.compress(part.to_csv(index=False, quoting=1).encode("utf-16")),
}
SOURCES = {
    "folder": lambda: "data",
    "pattern": lambda: "data/part-*",
    "deep pattern": lambda: "**",
    "list": lambda: sorted(Path("data").glob("part-*")),
    "zip": lambda: shutil.make_archive("all", "zip", ".", "data"),
    "tar": lambda: shutil.make_archive("all", "gztar", "data"),
}


@pytest.mark.parametrize("given", SOURCES)
@pytest.mark.parametrize("suffix", WRITERS)
def test_parts_read_as_one_table(suffix, given):
    save({f"part-{i:03}.{suffix}": WRITERS[suffix](FRAME[cut]) for i, cut in enumerate(CUTS)})
    save({"_SUCCESS": "", ".part-000.crc": "x", "_committed_1": "{}", "README.md": "a,b\n"})
    graph = read_graph(SOURCES[given]())
    assert_graph(graph, CODES)
    assert labels_of(graph, 0) == list(FRAME.user.unique())


@pytest.mark.parametrize("suffix", ["snappy.parquet", "csv"])
@pytest.mark.parametrize("key", ["item", "rating"])
def test_a_partitions_key_is_a_column(suffix, key):
    frame = FRAME.assign(item=FRAME.item + " a/b")[["user", "item", *{key} - {"item"}]]
    for value, part in frame.groupby(key):
        folder = f"{key}={str(value).replace(' ', '%20').replace('/', '%2F')}"
        save({f"{folder}/0.{suffix}": WRITERS[suffix](part.drop(columns=key))})
    for given in ("data", "data/*/*"):
        assert_graph(read_graph(given), set(zip(frame.user, frame.item, strict=True)))


def test_a_key_that_is_a_number_or_missing():
    part = pd.DataFrame({"user": ["a"]}).to_parquet()
    save({"item=7/0.parquet": part, "item=__HIVE_DEFAULT_PARTITION__/0.parquet": part})
    with pytest.warns(UserWarning, match="skipped 1 row"):
        assert_graph(read_graph("data"), {("a", 7)})


def test_types_that_are_stored_alike_agree():
    kinds = [pa.string(), pa.large_string(), pa.dictionary(pa.int8(), pa.string())]
    Path("data").mkdir()
    for i, kind in enumerate(kinds):
        pq.write_table(pa.table({"b": [i], "a": pa.array(["x"], kind)}), f"data/{i + 1}.parquet")
    pq.write_table(pa.table({"a": [None], "b": [5]}), "data/0.parquet")
    with pytest.warns(UserWarning, match="skipped 1 row"):
        assert_graph(read_graph("data"), {("x", 0), ("x", 1), ("x", 2)})


PARQUET, CSV = FRAME.to_parquet(), FRAME.to_csv(index=False)
ROWS = lines(NUMBERS)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (PARQUET, FRAME.rename(columns={"item": "shop"}).to_parquet(), "its columns are"),
        (PARQUET, FRAME.assign(item=7).to_parquet(), "'item' is of type int64"),
        (PARQUET, PARQUET[:-20], "not valid Parquet"),
        (PARQUET, b"", "not valid Parquet"),
        (PARQUET, CSV, "not valid Parquet"),
        (CSV, PARQUET, "must all be"),
        (CSV, FRAME[["item", "user", "rating"]].to_csv(index=False), "its columns are 'item'"),
        (CSV, CSV.replace(",", ";"), "columns"),
        (CSV, gzip.compress(CSV.encode())[:-9], "damaged or cut short"),
        (CSV, CSV + "a,b,c,d\n", "row 32 has 4 cells"),
        ("Kunde,Ware\n" + lines(WORDS), "Ware,Kunde\n" + lines(WORDS), "its columns are 'Ware'"),
        (ROWS, "user,item\n" + ROWS, "has no header"),
        (ROWS, lines(NUMBERS, "{},{},{w}"), "3 columns"),
        (ROWS, "%%MatrixMarket matrix coordinate real general\n", "it is mtx"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_part_that_disagrees_is_named(first, second, message):
    save({"part-1": first, "part-2": second})
    with pytest.raises(ValueError, match=f"part 'data.part-2': .*{message}"):
        read_graph("data")


def test_an_odd_first_part_is_not_compared_with_itself():
    save({"part-1": "a,b,c\n", "part-2": lines(CODES)})
    with pytest.raises(ValueError, match=r"part-1': it has 3 .*the rest of the table has 2"):
        read_graph("data", header=False)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"_SUCCESS": ""}, "holds no data file"),
        ({"users.dat": ROWS, "ratings.dat": ROWS}, "several files.*a list of all"),
        ({"0.parquet": PARQUET, "_delta_log/0.json": "{}"}, "says which files count"),
        ({"day=1/0.csv": CSV, "1.csv": CSV}, "other partition keys"),
        ({"0.csv": ",a,b,c\nr,1,0,1\ns,0,1,1\n", "1.csv": ""}, "not read in parts"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_refusals(files, message):
    save(files)
    with pytest.raises(ValueError, match=message):
        read_graph("data")


def test_a_download_is_its_one_table():
    files = {"a/matrix.csv": ",a,b\nr,1,0\ns,1,1\n", "a/README.txt": "x", "a/paper.pdf": "x"}
    save(files)
    for given in ("data", zipped(files)):
        graph, said = read_with_doubts(Path(given) if given == "data" else given)
        assert (graph.n_edges, said) == (3, [])


@pytest.mark.parametrize("name", ["_1.csv", "_temporary/1.csv", "licensed-1.csv"])
def test_no_part_is_left_out_in_silence(name):
    save({"0.csv": CSV, "2.csv": CSV, name: CSV})
    with pytest.warns(UserWarning, match=f"left out .*{Path(name).name}"):
        read_graph("data")


@pytest.mark.parametrize("above", ["Exported,2024-01-0{}\n\n", "# part,{}\n"])
def test_each_part_may_have_its_own_title_or_comment(above):
    save({f"part-{i + 1}": above.format(i + 1) + lines(CODES[i::2]) for i in (0, 1)})
    assert_graph(read_graph("data"), CODES)


def test_only_the_first_part_has_a_header():
    save({"xaa": "user,item\n" + lines(CODES[:9]), "xab": lines(CODES[9:])})
    with pytest.warns(UserWarning, match="xab' had no header"):
        assert_graph(read_graph("data"), CODES)


@pytest.fixture
def streaming(monkeypatch):
    monkeypatch.setattr(api, "STREAMED_FROM_BYTES", 0)
    monkeypatch.setattr(pieces, "STRETCH_BYTES", 150)
    for module in (numbering, edge_parser):
        monkeypatch.setattr(module, "BATCH_ROWS", 7)
    monkeypatch.setattr(edge_parser, "MANY_ROWS", 0)


@pytest.mark.parametrize(
    "content",
    [
        lines(NUMBERS, "{} {} {w}"),
        "6 7 30\n" + lines(NUMBERS, "{} {}"),
        "Sales\n\nuser,item\n" + lines(WORDS, " {} , {}-long-identifier\n# checked"),
        "user,item,review\n" + lines(WORDS, '{},{},"good,\n# ""very""\nreally"'),
        "user,item\n" + lines(WORDS) + "Cy,\nuser,item\n" + lines(CODES) + "Total,30\n",
        "user,item,score\n" + lines(CODES, "{},{},{w}") + "u1,p9,NA\n",
        ("Kunde;Ware\n" + lines(WORDS, "{};{}")).replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(lines(WORDS).replace("\n", "\r").encode("cp1252")),
        lines([(u, v) for u in range(9) for v in range(u + 1, 9, 2)]),
        FRAME.assign(rating=[*range(29), None]).to_parquet(),
        FRAME.astype({"user": "category"}).assign(item=range(30)).to_parquet(),
        ",a,b,c\n" + "".join(f"r{i},1,0,1\n" for i in range(40)),
    ],
    ids=range(12),
)
def test_a_large_file_reads_as_a_small_one(request, content):
    def summary():
        graph, said = read_with_doubts(Path("data/a"))
        return edges_of(graph), labels_of(graph, 0), labels_of(graph, 1), {s[:30] for s in said}

    save({"a": content})
    expected = summary()
    request.getfixturevalue("streaming")
    assert summary() == expected


@pytest.mark.parametrize("save_as", ["to_parquet", "to_feather"])
def test_gaps_among_the_values_of_a_large_typed_table(streaming, save_as):
    getattr(FRAME.assign(rating=[None, *range(29)]), save_as)("a")
    graph = read_graph("a", columns=("user", "item", "rating"), cells="present")
    assert edges_of(graph) == set(CODES[1:])
    with pytest.warns(UserWarning, match="'rating' is missing"):
        read_graph("a")


def test_large_json_lines_are_not_taken_for_delimited_text(streaming):
    save({"a": lines(NUMBERS, "[{}, {}]")})
    assert_graph(read_graph("data/a", format="edgelist"), [tuple(map(int, e)) for e in NUMBERS])


def test_a_large_file_is_sniffed_once(streaming, monkeypatch):
    monkeypatch.setattr(api, "sniff", sniff := Mock(wraps=api.sniff))
    save({"a": CSV})
    assert_graph(read_graph("data/a"), CODES)
    assert sniff.call_count == 1


def test_what_is_streamed_has_no_limit_and_errors_say_where(streaming, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 400)
    monkeypatch.setattr(pieces, "_SAMPLE_BYTES", 300)
    save({"a": ROWS * 50, "b": ROWS * 50 + "1,2,3\n"})
    graph = read_graph("data/a")
    assert_graph(graph, NUMBERS)
    assert [graph._labels[0].find(label) for label in (NUMBERS[0][0], int(NUMBERS[0][0]), "x")] == [
        0,
        0,
        None,
    ]
    first, row = re.findall(r"line ([\d,]+): row (\d+)", read_with_doubts(Path("data/b"))[1][0])[0]
    assert int(first.replace(",", "")) + int(row) - 1 == 1501


@pytest.mark.parametrize("n_threads", [1, 2, 5])
def test_any_number_of_threads_gives_the_same_graph(monkeypatch, n_threads):
    monkeypatch.setattr(edge_parser, "MANY_ROWS", 0)
    monkeypatch.setattr(edge_parser, "BATCH_ROWS", 3001)
    frame = pd.DataFrame(
        {"user": [f"u{i * i % 977}" for i in range(20_000)], "item": range(20_000)}
    )
    frame.to_parquet("a.parquet")
    graph = api.read_source("a.parquet", ReadOptions(), effort.Effort(n_threads)).graph
    assert labels_of(graph, 0) == list(frame.user.unique())
    assert_graph(graph, set(zip(frame.user, frame.item, strict=True)))


def test_ctrl_c_between_batches_leaves_no_thread(streaming):
    def report(stage):
        if stage.startswith("read") and not stage.startswith("read 0"):
            raise KeyboardInterrupt

    save({"a": ROWS * 50})
    with pytest.raises(KeyboardInterrupt):
        api.read_source("data/a", ReadOptions(), effort.Effort(2, report))
    assert not [thread for thread in threading.enumerate() if "reader" in thread.name]


def test_a_shortage_of_memory_says_the_need(monkeypatch, capsys):
    monkeypatch.setattr(effort, "free_bytes", lambda: 10**7)
    monkeypatch.setattr(numbering, "_BYTES_A_ROW", 10**8)
    monkeypatch.setattr(edge_parser, "MANY_ROWS", 0)
    save({"a.parquet": PARQUET})
    assert main(["data", "-k", "1"]) == 1
    assert "30 rows needs about 3.00 GB more memory, and 0.01 GB is free" in capsys.readouterr().err


def test_the_command_peels_parts_and_says_so(capsys):
    block = [(f"u{i}", f"p{j}") for i in range(4) for j in range(4)]
    save({"1.csv": "user,item\n" + lines(block * 2), "2.csv": "user,item\nu0,far\nlone,p0\n"})
    Path("whole.csv").write_text("user,item\n" + lines(block * 2) + "u0,far\nlone,p0\n")

    def run(line):
        assert main([*line.split(), "-k", "1"]) == 0
        return capsys.readouterr()

    whole, parts = (
        json.loads(run(f"{name} --json").out) for name in ("whole.csv", "data/1.csv data/2.csv")
    )
    assert (whole["n_edges"], parts["n_edges"], whole["input"]["n_edges"]) == (16, 16, 18)
    assert (
        parts["input"].items()
        >= {"n_rows": 34, "n_edges": 16, "n_parts": 2, "min_degree": [2, 2]}.items()
    )
    out, err = run("data --progress")
    assert out.startswith("Read 34 rows from data (edgelist, 2 parts)\n  kept     16 edges")
    assert "read 0 rows" in err
    assert "No biplex" in run("data --containing lone").out
    assert main(["data", "-k", "1", "-o", "data/out.csv"]) == 2
