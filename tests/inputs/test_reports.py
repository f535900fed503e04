"""Small files that were once misread or refused, and their right readings."""

import csv
import json
import tracemalloc
from pathlib import Path

import pytest

from nx_kbiplex import read_graph
from tests.support.input_helpers import (
    edges_drawn,
    edges_of,
    first_advice,
    labels_of,
    read_with_doubts,
)

REPORTS = Path(__file__).parent / "reports"
ROWS = [
    {**row, "path": table.parent / row["file"]}
    for table in sorted(REPORTS.rglob("EXPECTED.tsv"))
    for row in csv.DictReader(
        table.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE
    )
]


def named(pattern, values):
    return [pattern.format(value) for value in values]


BLOCK = "111101 111100 111100 111100 100010 010010"
UNLABELLED_BLOCK = BLOCK, range(6), range(6)
LABELLED_BLOCK = BLOCK, named("u{}", range(6)), named("p{}", range(6))
YEARS = named("200{}", range(1, 6))
EUROSTAT = "1110 1111 0011 1110 0101", named("KG,{0}{0}", "ABCDE"), YEARS[:4]
# Each file's right reading: a picture of its matrix, and the labels of the rows and the columns.
RIGHT = {
    **dict.fromkeys(("bare01.txt", "m.npz", "m.npy"), UNLABELLED_BLOCK),
    "user_then_items.txt": ("011100 011110 011000 100001", "0123", "056789"),
    "count_then_items.dat": (
        "111000 110100 110010 001001 001111",
        range(1, 6),
        named("1{}", range(6)),
    ),
    "total_row.xlsx": (
        "1100 1010 0110 1001 1100",
        ["Ann Lee", "Bob Roy", "Cy Dunn", "Di Fox", "Ed Gray"],
        named("100{}", "1234"),
    ),
    "presence.Rtab": ("11110 11100 11101 00110", named("g{}", "ABCD"), named("s{}", "12345")),
    "floats_nan_zero.csv": ("1110 1111 1110 1111", named("r{}", "1234"), "abcd"),
    "survey_table.csv": (
        "11101 11110 11111 11101 11111 11110 11101 11111",
        named("10{}", range(8)),
        ["Wave", "Group", "Age", "Height", "Score"],
    ),
    "ratings_matrix_noheader.csv": (
        "101111011 111110110 110111010 111111010 101111111 111111110 111011101 101111010 "
        "111111111 111111011 111111001 110111101",
        range(12),
        range(9),
    ),
    "panel_id_columns.csv": (
        "00000 01100 01110 00000 11100 00010",
        ["Northvale", "Southvale", "Eastmoor", "Westmoor", "Highfen", "Lowfen"],
        YEARS,
    ),
    "genes_annotated.csv": (
        "1111 1110 1110 0101 0010 0001",
        ["aaaA", "bbbB", "group_3", "group_4", "eeeE", "group_6"],
        named("iso_{}", "abcd"),
    ),
    "proteins_annotated.tsv": (
        "1110 1111 1110 0001 0100 1000",
        ["X001", "X002;X003", *named("X00{}", "4567")],
        named("run{}.d", "1234"),
    ),
    "labels_last.csv": (
        "1110 1111 1110 0111 0011",
        [*named("{} pier", ["North", "South", "East", "West"]), "New dock"],
        ["rain", "wind", "heat", "depth"],
    ),
    **dict.fromkeys(("colon_gaps.tsv", "colon_flag_gaps.tsv", "year_header.tsv"), EUROSTAT),
    "long_scores_with_gaps.csv": ("111 110 100 100", named("m{}", "1234"), named("t{}", "123")),
    "equal_baskets.dat": (
        "101001010010100 011001001010010 100101010010100 010010110001100 101001000110010 "
        "010100101010100 101001010001001 011000110010100",
        range(1, 9),
        named("{}", range(1, 16)),
    ),
    "votes_class_first.csv": ("1100 1100 0011 0011 1100 0110", range(6), named("motion{}", "1234")),
    "matrix_remarks.csv": (
        "11100 11101 11110 01010 00101 10000",
        [*named("{} wood", ["North", "South", "East", "West"]), "High moor", "Low marsh"],
        ["oak", "ash", "elm", "fir", "yew"],
    ),
    "fruit.cxt": ("111 110 110 001", ["pear", "plum", "fig", "lime"], ["sweet", "soft", "green"]),
}
# These cannot be read right unaided. What is said must name the option, which must then work.
IN_DOUBT = {
    "proteins_annotated.tsv": {"skip_columns"},
    "labels_last.csv": {"index_col"},
    "long_scores_with_gaps.csv": {"columns", "cells"},
    "votes_class_first.csv": {"index_col", "skip_columns"},
    "matrix_remarks.csv": {"skip_columns"},
}


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"] + row["options"])
def test_each_report(row):
    name, options, word = row["file"], json.loads(row["options"]), row["or_message"]
    graph, said = read_with_doubts(row["path"], **options)
    if row["n_edges"] == "-" or name == "names_with_spaces.edgelist":
        assert graph is None and word in said[0]
        return
    if name in IN_DOUBT and word != "-":
        assert word in said[0]
        while said:
            options |= first_advice(said[0].rpartition("; if it is a matrix")[2])[0]
            settled = said[0]
            graph, said = read_with_doubts(row["path"], **options)
            assert settled not in said
        assert IN_DOUBT[name] <= set(options)
    excuse = {"edgelist": "read as one graph", "xlsx": "'Total', as totals"}.get(
        name.split(".")[-1]
    )
    assert all(excuse and excuse in doubt for doubt in said)
    picture, rows, columns = RIGHT.get(name, LABELLED_BLOCK)
    assert edges_of(graph) == edges_drawn(picture, rows, columns)
    assert [set(labels_of(graph, side)) for side in (0, 1)] == [set(rows), set(columns)]
    sizes = "n_top", "n_bottom", "n_edges"
    assert [getattr(graph, size) for size in sizes] == [int(row[size]) for size in sizes]


@pytest.mark.parametrize(
    ("content", "edge"),
    [
        ((REPORTS / "huge_declared.mtx").read_text(), (1, 1)),
        ("*Vertices 98000000 49000000\n*Edges\n2 98000000\n", (2, 98_000_000)),
        ('*Vertices 98000000 49000000\n2 "a"\n*Edges\n2 98000000\n', ("a", 98_000_000)),
        ("*Vertices 98000000\n*Edges\n2 98000000\n", (2, 98_000_000)),
        ("98000000 49000000 1\n2 97000000\n", (2, 97_000_000)),
    ],
    ids=["mtx", "pajek", "named pajek", "one-mode pajek", "adjacency"],
)
def test_memory_follows_the_data_and_not_a_declared_size(tmp_path, content, edge):
    path = tmp_path / "huge.g"
    path.write_text(content)
    tracemalloc.start()
    try:
        graph = read_graph(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert edges_of(graph) == {edge}
    assert peak < 10**7
