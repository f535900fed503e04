"""Small files that were once misread or refused, and their right readings."""

import csv
import json
import tracemalloc
import warnings
from pathlib import Path

import pytest

from nx_kbiplex import read_graph
from tests.support.input_helpers import edges_of

REPORTS = Path(__file__).parent / "reports"
ROWS = list(
    csv.DictReader(
        (REPORTS / "EXPECTED.tsv").read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE
    )
)
REFUSED = {"names_with_spaces.edgelist"}  # no reader can tell where the first name ends


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"] + row["options"])
def test_each_report(row):
    path, options = REPORTS / row["file"], json.loads(row["options"])
    if row["n_edges"] == "-" or row["file"] in REFUSED:
        with pytest.raises(ValueError, match=row["or_message"]):
            read_graph(path, **options)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*(read as one graph|as totals)")
        graph = read_graph(path, **options)
    for size in ("n_top", "n_bottom", "n_edges"):
        assert getattr(graph, size) == int(row[size])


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
