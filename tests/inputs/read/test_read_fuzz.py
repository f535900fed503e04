"""Seeded fuzzing: every input gives a graph or a clear error, and never a silently wrong graph."""

import csv
import gzip
import io
import random
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.read.formats import SHAPES
from nx_kbiplex._inputs.read.parse import edges as edgelist
from nx_kbiplex._inputs.read.parse import packed
from tests.support.input_helpers import NUMBERS, WORDS, edges_of, labels_of, lines, read
from tests.support.sample_files import (
    BASKETS,
    PAJEK,
    SAMPLES,
    saved,
    tarred,
    workbook,
    written,
    zipped,
)

ROUNDS = 300
SEEDS = {
    **{format: [text] for format, (text, _) in SAMPLES.items()},
    "edgelist": [
        "6 7 9\n" + lines(NUMBERS[:9], "{} {}"),
        'Title\n# note\n,user,item,rating\n0,"a,b",x,1\n1,c,"y",2\n2,c,x,3\n',
        lines(WORDS[:6], "{}\t{}"),
        "a,b\n",
    ],
    "baskets": [BASKETS, "2 a b\n1 a\n3 a b c\n"],
    "lists": ["0 5 6\n1 5\n2 5 6 7\n", "a: x, y\nb: x\n", 'a,"[1, 2]"\nb,[1]\n'],
    "matrix": [",a,b,c\nr,1,0,1\ns,0,1,1\nTotal,1,1,2\n", "1 0 1\n0 1 1\n", "a\tb\n7\t0.5\tNA\n"],
    "jsonl": ['{"user": 1, "item": "a", "n": 0}\n{"user": 2, "item": "a", "n": 1}\n'],
    "feather": [written(pd.DataFrame(WORDS, columns=["a", "b"]).to_feather)],
    "npy": [written(lambda file: np.save(file, np.eye(3)))],
    "npz": [written(lambda file: sparse.save_npz(file, sparse.csr_array(np.eye(3))))],
    "graphml": [written(lambda file: nx.write_graphml(nx.path_graph(3), file))],
    "gml": ["\n".join(nx.generate_gml(nx.path_graph(3)))],
    "cxt": ["B\n\n2\n3\n\nant\nbee\nsix\nwings\nstings\nX..\nXXX\n"],
    "multiline": ["a 2\nx {}\ny {'w': 1}\nx 0\ny 0\n"],
    "parquet": [pd.DataFrame(WORDS, columns=["a", "b"]).assign(c=1).to_parquet()],
    "xlsx": [saved(workbook(a=WORDS))],
}
SEEDS["mtx"].append("%%MatrixMarket matrix array real symmetric\n2 2\n1\n0\n3\n")
SEEDS["pajek"] += [PAJEK + "*Matrix\n1 1 0\n0 0 1\n", PAJEK + "*Arcslist\n1 3 4\n"]
SEEDS["pajek"].append(
    "*vertices 2\n1 a 0 0 box bipartite 0\n2 b 0 0 box bipartite 1\n*edges\n1 2\n"
)
SEEDS["konect"] += [gzip.compress(b"1 2", mtime=0), zipped({"a": "1 2"}), tarred({"a": b"1 2"})]
PIECES = [
    *(character.encode() for character in ",;\t |\n\n\r\"'#%*-.0019\\\0{²٣é\xa0\x0c\u2028\ufeff"),
    *(b"\xff", b"::", b"  ", b"nan", b"1e999", b"9" * 19, b"9" * 5000, b"user", b"sep=", b"\n\n"),
]
OPTIONS = {
    "header": [True, False],
    "columns": [(0, 1), (2, 0), ("user", "item"), (0, 1, 2)],
    "index_col": [False, 1, "a"],
    "skip_columns": [[], [0], ["b", 2], ["0-2"]],
    "delimiter": [",", " ", "::", "\\", "é"],
    "comment": ["", "#", "1"],
    "skip_rows": [1, 99],
    "ids": ["shared"],
    "cells": ["present"],
    "missing": [1, "a"],
    "encoding": ["utf-16", "cp1251"],
}


def mutate(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4, 9])):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 0, 1, 1, 3, 12, len(data)])
        piece = rng.choice([b"", rng.choice(PIECES), rng.choice(PIECES), data[start:end] * 2])
        data = data[:start] + piece + data[end:]
    return data


def outcome(data, *arguments, **options):
    """The graph or the error, and the warnings on the way."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read(data, *arguments, **options)
        except InputError as error:
            result = error
    return result, caught


@pytest.mark.parametrize("format", SEEDS)
def test_damaged_files_give_a_graph_or_a_clear_error(format):
    rng = random.Random(format)
    n_refused = 0
    for _ in range(ROUNDS):
        seed = rng.choice(SEEDS[format])
        data = mutate(seed.encode() if isinstance(seed, str) else seed, rng)
        names = rng.sample(list(OPTIONS), rng.randint(0, 2) * (format in SHAPES))
        options = {name: rng.choice(OPTIONS[name]) for name in names}
        result, caught = outcome(data, rng.choice([format, None]), **options)
        assert all(warning.category is UserWarning for warning in caught), data
        if isinstance(result, InputError):
            n_refused += 1
            assert len(str(result).splitlines()) == 1 and len(str(result)) < 1000, data
        else:
            assert len(edges_of(result)) == result.n_edges, data
    assert 0 < n_refused < ROUNDS


def test_random_tables_are_never_misread_in_silence():
    rng = random.Random(0)
    styles = [
        str,
        "{:03}".format,
        "id{}".format,
        lambda n: "".join(chr(97 + int(digit)) for digit in str(n)) + "é",
        'Lee, "A" {}'.format,
    ]
    n_right = 0
    for _ in range(ROUNDS):
        sides = [(rng.choice(styles), rng.randint(2, 12)) for _ in range(2)]
        edges = [
            tuple(style(rng.randint(0, n)) for style, n in sides) for _ in range(rng.randint(8, 60))
        ]
        rows = [[*edge, rng.randint(1, 5)] for edge in edges]
        if rng.random() < 0.6:
            rows.insert(0, rng.choice([["user", "item", "rating"], ["Kunde", "Ware", "Zahl"]]))
            if rng.random() < 0.3:
                rows = [[i - 1 if i else "", *row] for i, row in enumerate(rows)]
        if rng.random() < 0.5:
            rows = [row[:-1] for row in rows]
        text = io.StringIO()
        text.write(rng.choice(["", "", "Sales\n", "# a comment\n"]))
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text, delimiter=rng.choice(",;\t| "), quoting=quoting).writerows(rows)
        result, caught = outcome(text.getvalue())
        is_right = not isinstance(result, InputError) and edges_of(result) == set(edges)
        assert is_right or caught or isinstance(result, InputError), text.getvalue()
        n_right += is_right
    assert n_right > 0.95 * ROUNDS


def test_the_fast_path_for_short_ids_equals_the_general_one(monkeypatch):
    def summary(data):
        result, caught = outcome(data)
        if isinstance(result, InputError):
            return str(result)
        return edges_of(result), labels_of(result, 0), labels_of(result, 1), len(caught)

    rng = random.Random(0)
    texts = [lines(NUMBERS, "{} {} {w}"), lines(NUMBERS, "{}234567\t{}"), "a,b\n" + lines(WORDS)]
    files = [mutate(rng.choice(texts).encode(), rng) for _ in range(ROUNDS)]
    taken = []

    def recorded(*arguments):
        taken.append(packed.read_short_ids(*arguments))
        return taken[-1]

    monkeypatch.setattr(packed, "_BLOCK_BYTES", 40)
    monkeypatch.setattr(edgelist, "read_short_ids", recorded)
    fast = list(map(summary, files))
    assert sum(map(bool, taken)) > ROUNDS / 10
    monkeypatch.setattr(edgelist, "read_short_ids", lambda *arguments: None)
    assert list(map(summary, files)) == fast
