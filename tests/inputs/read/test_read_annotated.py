"""Tables that hold more than their cells: ids, notes, dates, flags, and values in long form."""

import csv
import io
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nx_kbiplex import from_biadjacency_matrix, max_k_biplex
from nx_kbiplex._inputs.read.parse import edges as edge_parser
from tests.support.input_helpers import (
    NUMBERS,
    assert_graph,
    edges_of,
    first_advice,
    labels_of,
    lines,
    read,
    read_with_doubts,
)
from tests.support.sample_files import saved, workbook, zipped

pytestmark = pytest.mark.filterwarnings("error")

ANNOTATIONS = {
    "accession": lambda i: f"Q{7919 * i % 10007:05}",
    "gene_id": lambda i: str(1000 + 37 * i % 101),
    "Remarks": lambda i: ["wet", "dry", ""][i % 3],
    "what": lambda i: f"a sample, from plot {i}",
    "when": lambda i: f"2024-01-{1 + i // 2:02}",
    "unit": lambda i: "kg",
    "position": lambda i: str(150 * i + 7),
}
VALUES = {
    "decimals": lambda rng: f"{rng.uniform(0.1, 90):.2f}",
    "ratings": lambda rng: str(rng.randint(1, 5)),
}


@st.composite
def annotated_tables(draw):
    """Rows of cells, the right edges, and whether any column is an annotation."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    n_rows, n_columns = draw(st.integers(6, 30)), draw(st.integers(3, 9))
    value, gap = VALUES[draw(st.sampled_from(sorted(VALUES)))], draw(st.sampled_from(["", "NA"]))
    names = list(map(draw(st.sampled_from(["s{}", "20{:02}", "run {}"])).format, range(n_columns)))
    extra = draw(st.lists(st.sampled_from(sorted(ANNOTATIONS)), unique=True, max_size=4))
    n_left = draw(st.integers(0, len(extra)))
    rows, edges = [["sample", *extra[:n_left], *names, *extra[n_left:]]], set()
    for i in range(n_rows):
        cells = [value(rng) if rng.random() < 0.7 or i == j else gap for j in range(n_columns)]
        notes = [ANNOTATIONS[name](i) for name in extra]
        rows.append([f"r{i}", *notes[:n_left], *cells, *notes[n_left:]])
        edges |= {(f"r{i}", name) for name, cell in zip(names, cells, strict=True) if cell != gap}
    return rows, edges, bool(extra)


def frame_of(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return pd.read_csv(io.StringIO(text.getvalue()))


@st.composite
def saved_as(draw, rows):
    kind = draw(st.sampled_from([",", ",", ";", "\t", "|", "xlsx", "parquet"]))
    if kind == "parquet":
        return frame_of(rows).to_parquet()
    titles = [[], [["Field survey"], []], [["Source", "The lab"], ["Updated", "2024-03-01"], []]]
    rows = draw(st.sampled_from(titles)) + rows
    if kind == "xlsx":
        return saved(workbook(a=rows))
    text, quoting = io.StringIO(), draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    csv.writer(text, delimiter=kind, quoting=quoting).writerows(rows)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


seeded = settings(max_examples=250, derandomize=True, database=None, deadline=None)


@seeded
@given(annotated_tables(), st.data())
def test_a_table_is_read_right_or_its_doubt_names_what_mends_it(table, data):
    rows, edges, is_annotated = table
    content = data.draw(saved_as(rows))
    graph, said = read_with_doubts(content, cells="present")
    if is_annotated:
        (doubt,) = said
        assert "ids, notes or dates" in doubt
        graph, said = read_with_doubts(content, cells="present", **first_advice(doubt)[0])
    assert (edges_of(graph), said) == (edges, [])


@seeded
@given(annotated_tables(), st.data())
def test_with_no_option_a_table_is_never_misread_in_silence(table, data):
    rows, edges, _ = table
    graph, said = read_with_doubts(data.draw(saved_as(rows)))
    assert (
        any("--cells" in doubt or "--skip" in doubt for doubt in said) or edges_of(graph) == edges
    )


@settings(seeded, max_examples=60)
@given(annotated_tables())
def test_a_frame_brings_the_same_doubt(table):
    rows, edges, is_annotated = table
    frame = frame_of(rows).set_index("sample")
    notes = [name for name in frame if name in ANNOTATIONS]
    if is_annotated:
        with pytest.warns(UserWarning, match=".*".join(map(repr, notes)) + ".*drop"):
            from_biadjacency_matrix(frame, cells="present")
    assert edges_of(from_biadjacency_matrix(frame.drop(columns=notes), cells="present")) == edges


@pytest.mark.parametrize("n_rows", [8, 300])
def test_a_surveys_categories_are_data(n_rows):
    rng = random.Random(0)
    answers = {
        "sex": ["female", "male"],
        "region_code": ["north", "south", "east"],
        "age": range(18, 80),
        "pay": [None, *range(1000, 9000, 250)],
        "lead": ["<0.1", "(2.5)", *(f"{n / 10} ug" for n in range(99))],
        "view": ["agree", "neutral", "disagree", None],
    }
    frame = pd.DataFrame({name: rng.choices(some, k=n_rows) for name, some in answers.items()})
    for graph in (
        read(frame.to_csv(), cells="present"),
        from_biadjacency_matrix(frame, cells="present"),
    ):
        assert (labels_of(graph, 1), graph.n_edges) == (list(answers), frame.count().sum())


WORLD_BANK = """\
Country Name,Country Code,Series Name,Series Code,1990 [YR1990],1991 [YR1991]
Northvale,NVL,Apples,AP.YLD,..,0
Northvale,NVL,Pears,PR.YLD,2.5,1
,,,,,
Data from database: Orchards,,,,,
"""
VCF = """\
##fileformat=VCFv4.2
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b
1 10 . A C . PASS . GT:DP 0/0:7 ./.:0
1 25 . G T . PASS . GT:DP . 0|1:9
1 40 . G T . PASS . GT:DP .|. ./.
""".replace(" ", "\t")
HAPMAP = "rs# alleles chrom pos strand QCcode a b\nm1 A/C 1 7 + NA AA NN\nm2 A/G 1 9 + NA N R\n"
YEARS = ["1990 [YR1990]", "1991 [YR1991]"]


@pytest.mark.parametrize(
    ("content", "options", "edges", "n_top"),
    [
        (
            WORLD_BANK,
            {"cells": "present"},
            [("Apples", YEARS[1]), *(("Pears", y) for y in YEARS)],
            2,
        ),
        (WORLD_BANK, {"cells": "nonzero", "index_col": 3}, [("PR.YLD", y) for y in YEARS], 2),
        (
            zipped({"Metadata_Country_API.csv": "a,b\n", "API.csv": WORLD_BANK}),
            {"cells": "present", "skip_columns": [5]},
            [("Pears", YEARS[0])],
            2,
        ),
        (VCF, {}, [("10", "a"), ("25", "b")], 3),
        (HAPMAP, {}, [("m1", "a"), ("m2", "b")], 2),
        (
            "FID IID PAT MAT SEX PHENOTYPE a b\n1 x 0 0 1 -9 0 NA\n",
            {"cells": "present"},
            [("x", "a")],
            1,
        ),
        ("# v2\nGeneid,Chr,Start,End,Strand,Length,a,b\ng,1,5,9,+,4,0,7\n", {}, [("g", "b")], 1),
        ("Gene,Non-unique Gene name,Annotation,a,b\ng,,x,1,0\n", {}, [("g", "a")], 1),
        (
            "geo\\time\t2001\t2002\nBE\t0 e\t2 bp\nDK\t:c\t3\n",
            {"cells": "nonzero"},
            [("BE", "2002"), ("DK", "2002")],
            2,
        ),
    ],
    ids=[
        "DataBank",
        "other labels",
        "zip",
        "VCF",
        "HapMap",
        "PLINK",
        "featureCounts",
        "Roary of 0 and 1",
        "Eurostat",
    ],
)
def test_layouts_that_identify_themselves(content, options, edges, n_top):
    graph = read(content, **options)
    assert (edges_of(graph), graph.n_top) == (set(edges), n_top)


SITES = "".join(f"s{i},{i}.5,{i % 3 or ''},{i % 4}\n" for i in range(12))


@pytest.mark.parametrize(
    "first", ["up,<0.1,<0.5,", "up,<0.1,<0.5,<2", "up,12 kg,(3),", "up,n.d.,n.d.,1"]
)
def test_a_first_row_of_odd_values_is_data(first):
    graph, _ = read_with_doubts(f"site,lead,zinc,iron\n{first}\n{SITES}", cells="present")
    assert (labels_of(graph, 0)[0], labels_of(graph, 1)) == ("up", ["lead", "zinc", "iron"])


def test_a_row_of_words_is_left_out_only_with_a_doubt():
    rows = SITES.replace("\n", ",red\n")
    text = f"id,Q1,Q2,Q3,Q4\nWho,How old?,How many?,How far?,Which?\n{rows}"
    graph, (doubt, *_) = read_with_doubts(text, cells="present")
    assert (graph.n_top, first_advice(doubt)[0]) == (12, {"header": True})
    assert read_with_doubts(text, cells="present", header=True)[0].n_top == 13


@pytest.mark.parametrize("above", [",2020,,2021\n", "year,2020,2020,2021\n"])
@pytest.mark.parametrize("header", ["site,men,women,men\n", "sex,men,women,men\nsite,,,\n"])
def test_two_rows_of_names_are_joined(above, header):
    graph = read(above + header + SITES, cells="present")
    assert (graph.n_top, labels_of(graph, 1)) == (12, ["2020 men", "2020 women", "2021 men"])


def test_what_stands_before_the_years_is_doubted_with_the_label():
    rows = "".join(f"all,{900 + i % 2},land {i},{i},1,2,3,\n" for i in range(9))
    _, (doubt,) = read_with_doubts(
        "Type,AREA,Place,1980,1981,1982,1983,1984\n" + rows, cells="present"
    )
    assert first_advice(doubt)[0] == {"index_col": "Place", "skip_columns": ["Type", "AREA"]}


def test_a_second_mark_of_a_gap_is_pointed_out_too():
    _, (doubt,) = read_with_doubts("id,a,b\nr,1,-99\ns,-999,3\n", cells="present", missing=-999)
    assert first_advice(doubt)[0] == {"missing": [-999, -99]}


def test_a_known_layout_can_be_overruled():
    graph = read(WORLD_BANK.partition(",,,,,")[0], cells="present", skip_columns=[])
    assert "Series Code" in labels_of(graph, 1)
    with pytest.raises(ValueError, match="no column is left"):
        read("Gene,Non-unique Gene name,Annotation\ng,,x\nh,,y\n")
    assert read(HAPMAP, columns=("alleles", "a")).n_edges == 2


@pytest.mark.parametrize("n_rows", [3, 12])
@pytest.mark.parametrize("n_columns", [3, 9])
@pytest.mark.parametrize("has_labels", [True, False])
def test_one_stray_word_is_named_wherever_it_is(n_rows, n_columns, has_labels):
    for i, j in [(0, 0), (0, n_columns - 1), (n_rows - 1, 0), (1, 1)]:
        frame = pd.DataFrame([[(r + c) % 3 % 2 for c in range(n_columns)] for r in range(n_rows)])
        frame = frame.add_prefix("c").add_prefix("r", axis=0).astype(object)
        frame.iloc[i, j] = "oops"
        row = f"'r{i}'" if has_labels else i
        with pytest.raises(ValueError, match=f"'oops' in column 'c{j}' and row {row},"):
            read(frame.to_csv(index=has_labels))
        with pytest.raises(ValueError, match=f"'oops' in column 'c{j}'"):
            read(frame.reset_index(drop=True).to_csv())


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("site,species," + ",".join(f"t{n}" for n in range(8)), "{},{}" + ",0.{w}" * 8),
        ("region,crop,y1,y2,y3", "a{},b{},0.{w},1.{w},2.{w}"),
        ("Art,hoch,breit", "x{i},1.{w},2.{i}"),
    ],
)
def test_a_wide_table_is_no_edge_list_in_silence(header, pattern):
    _, said = read_with_doubts(header + "\n" + lines(NUMBERS[:12], pattern))
    assert "looks like a matrix" in said[0]


@pytest.mark.parametrize(("mark", "word"), [("***", "***"), ("n.d.", "n.d."), ("-200", -200)])
def test_the_mark_of_a_gap_is_pointed_out(mark, word):
    text = f"id,a,b\nr,1,{mark}\ns,{mark},370\nt,2500,4\n"
    _, (doubt,) = read_with_doubts(text, cells="present")
    assert first_advice(doubt)[0] == {"missing": word}
    assert read(text, cells="present", missing=word).n_edges == 4


LONG = pd.DataFrame(
    [
        (f"m{i}", f"t{j}", [1.5, 0, None][(i + j) % 3] if i > 400 else 2)
        for i in range(403)
        for j in range(3)
    ],
    columns=["model", "task", "score"],
)
LONG_SAVES = {
    "short ids": lambda: LONG.to_csv(index=False),
    "quoted": lambda: LONG.to_csv(index=False, na_rep="NA", quoting=csv.QUOTE_ALL),
    "joined": lambda: LONG[:5].to_csv() + LONG[5:].to_csv(),
    "parquet": LONG.to_parquet,
    "jsonl": lambda: LONG.to_json(orient="records", lines=True),
}


@pytest.mark.parametrize("save", LONG_SAVES)
def test_a_long_table_with_late_gaps(save):
    def pairs(frame):
        return set(zip(frame.model, frame.task, strict=True))

    content, columns = LONG_SAVES[save](), list(LONG)
    _, (doubt,) = read_with_doubts(content)
    assert first_advice(doubt)[0] == {"columns": columns, "cells": "present"}
    assert_graph(read(content, "edgelist"), pairs(LONG))
    assert_graph(read(content, columns=columns, cells="present"), pairs(LONG.dropna()))
    assert_graph(read(content, columns=columns, cells="nonzero"), pairs(LONG[LONG.score > 0]))
    graph = read(content, columns=columns, cells="present", missing=2)
    assert (edges_of(graph), graph.n_top) == (pairs(LONG[LONG.score < 2]), 403)


def test_the_fast_path_for_values_equals_the_general_one(monkeypatch):
    rng, cells = random.Random(0), ["", "NA", "0", "0.00", "-4.25", "99.0", "1e-3", "x", "?", "no"]
    texts = [
        "a,b,c,d\n" + "".join(f"u{u},p{v},{rng.choice(cells)},1\n" for u, v in NUMBERS)
        for _ in range(20)
    ]
    choices = [{"cells": "present"}, {"cells": "nonzero", "missing": 99}]

    def readings():
        found = (read_with_doubts(t, columns=(0, 1, 2), **o) for t in texts for o in choices)
        return [(edges_of(graph), said) for graph, said in found]

    fast = readings()
    monkeypatch.setattr(edge_parser, "read_short_ids", lambda *arguments: None)
    assert readings() == fast


@pytest.mark.parametrize("more", [{}, {"unit": "kg", "source": "lab"}, {"date": "2024-01-02"}])
def test_a_long_table_is_no_matrix_in_silence(more):
    frame = pd.concat([LONG[-30:], LONG[-1:]]).assign(**more)[["model", "task", *more, "score"]]
    _, (doubt,) = read_with_doubts(frame.to_csv(index=False), cells="present")
    assert first_advice(doubt)[0] == {"columns": list(LONG)}


@pytest.mark.parametrize(
    ("content", "tops", "edges"),
    [
        ("Sales report\nfig,pear\nx,\n,x\nx,x\n", [0, 1, 2], 4),
        ("Exported,2024-01-02\n\nshop,fig,pear\nu0,,\nu1,x,\nu2,x,x\n", ["u0", "u1", "u2"], 3),
    ],
    ids=["one cell", "only a label"],
)
def test_a_title_does_not_make_a_short_first_row_the_name_of_an_index(content, tops, edges):
    graph = read(content, cells="present")
    assert (labels_of(graph, 0), graph.n_edges) == (tops, edges)


def test_named_sides_bring_no_doubt_for_a_first_column_without_repeats():
    rows = "".join(f"u{i},p{i % 2},{i % 3},{i}.5\n" for i in range(6))
    graph, doubts = read_with_doubts("user,item,alpha,beta\n" + rows)
    assert (edges_of(graph), doubts) == ({(f"u{i}", f"p{i % 2}") for i in range(6)}, [])


def test_a_skipped_column_renumbers_no_other():
    assert labels_of(read("1,7,0,1\n0,8,1,1\n", skip_columns=[1], index_col=False), 1) == [0, 2, 3]


def test_positions_in_a_typed_table_are_those_of_the_file():
    frame = pd.DataFrame({"a": [1, 0], "b": [1, 1], "c": [0, 1]}, index=["x", "y"])
    assert_graph(read(frame.to_parquet(), skip_columns=[0]), {("x", "b"), ("y", "b"), ("y", "c")})


def test_submatrix_finds_labels_in_any_column():
    frame = pd.DataFrame({"a": [1, None, 2], "b": [3, 4, 5], "site": ["x", "y", "z"]})
    graph = read(frame.to_csv(index=False), cells="present", index_col="site")
    assert max_k_biplex(graph, 0, 2).submatrix(frame).to_numpy().tolist() == [[1, 3], [2, 5]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index_col": True}, "a column's name"),
        ({"index_col": "c"}, "no column 'c'; there are: 'id', 'a', 'b'"),
        ({"index_col": "1-2"}, "one column"),
        ({"skip_columns": [-1]}, "a list of column names"),
        ({"skip_columns": ["1-9"]}, "positions run from 0 to 2"),
        ({"skip_columns": ["id", "a", "b"]}, "no column is left"),
        ({"index_col": 0, "columns": (0, 1)}, "does not apply to the edgelist"),
        ({"columns": ("a", "b", "id")}, "the value of \\('1', '0'\\) is no number"),
        ({"columns": (0, 1, 1)}, "one column twice"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        read("id,a,b\nr,1,0\ns,0,1\n", **options)
