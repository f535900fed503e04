"""Files as the programs of several fields write them."""

import numpy as np
import pandas as pd
import pytest

from tests.support.input_helpers import (
    CODES,
    assert_graph,
    edges_of,
    first_advice,
    lines,
    read,
    read_with_doubts,
)

pytestmark = pytest.mark.filterwarnings("error")


def counts(n_rows, names):
    """A table of mostly zeros, and its edges."""
    rng = np.random.default_rng(0)
    cells = rng.integers(1, 500, (n_rows, len(names))) * (rng.random((n_rows, len(names))) < 0.4)
    cells[:, 1] = 3 + 7 * np.arange(n_rows)
    table = pd.DataFrame(
        cells, [f"site {chr(97 + i % 26) * (1 + i // 26)}" for i in range(n_rows)], names
    )
    return table, {(table.index[i], names[j]) for i, j in np.argwhere(cells)}


SETS = {f"SET_{i}": [f"G{(i + j * j) % 23}" for j in range(3 + i % 7)] for i in range(12)}
MEMBERS = {(name, gene) for name, genes in SETS.items() for gene in genes}


def gene_sets(second):
    return "".join("\t".join([n, second.format(n), *genes]) + "\n" for n, genes in SETS.items())


@pytest.mark.parametrize("description", ["https://example.org/{}", "na", "Genes of {}"])
@pytest.mark.parametrize("format", [None, "lists"])
def test_a_gene_sets_description_is_no_gene(description, format):
    assert_graph(read(gene_sets(description), format), MEMBERS)


def test_an_item_that_heads_every_list_is_no_description():
    graph = read(gene_sets("whole milk"), "lists")
    assert_graph(graph, MEMBERS | {(name, "whole milk") for name in SETS})


def test_mothurs_label_and_count_are_no_otus():
    table, edges = counts(6, [f"Otu{j:03}" for j in range(8)])
    table = table.reset_index(names="Group")
    table.insert(0, "label", 0.03)
    table.insert(2, "numOtus", 8)
    assert edges_of(read(table.to_csv(sep="\t", index=False))) == edges


def test_a_constant_beside_the_counts_is_a_doubt():
    table, edges = counts(25, [f"Otu{j:03}" for j in range(8)])
    text = table.assign(reads=2000).to_csv()
    _, (doubt,) = read_with_doubts(text, cells="nonzero")
    assert edges_of(read(text, cells="nonzero", **first_advice(doubt)[0])) == edges


@pytest.mark.parametrize("last_names", [["Viola hirta"], ["Lamium album", "Sedum album"]])
def test_a_wide_sparse_table_of_counts_is_a_matrix(last_names):
    table, edges = counts(20, [*(f"Carex {chr(97 + j)}" for j in range(22)), *last_names])
    assert edges_of(read(table.to_csv(sep="\t"))) == edges


GEO_SERIES = '!Series_title\t"A study"\n\n!Sample_title\t"one"\t"two"\t"three"\t"four"\n'


@pytest.mark.parametrize(
    ("above", "below"),
    [
        (GEO_SERIES + "!series_matrix_table_begin\n", "!series_matrix_table_end\n"),
        ("^DATASET = GDS1\n" + "!dataset_note = a, b\n#GSM1 = one\n" * 30, "!dataset_table_end\n"),
        ("".join(f"Setting {i} of the instrument\n" for i in range(50)), ""),
    ],
)
def test_metadata_hides_no_header(above, below):
    table, edges = counts(60, [f"GSM{j}" for j in range(4)])
    text = above + table.to_csv(sep="\t", index_label="ID_REF") + below
    assert edges_of(read(text, cells="nonzero")) == edges


def test_rows_of_metadata_are_named_as_the_cause():
    table, _ = counts(25, [f"SRS{j}" for j in range(6)])
    table = table.astype(object)
    table.iloc[3] = ["Stool", "Saliva"] * 3
    with pytest.raises(ValueError, match="remove any rows that describe the columns"):
        read(table.to_csv(), cells="nonzero")


def test_recboles_types_are_no_part_of_a_name():
    header = "user_id:token\titem_id:token\trating:float\ttimestamp:float\n"
    assert_graph(read(header + lines(CODES, "{}\t{}\t{w}\t88125094{w}")), CODES)


def test_genepop_is_refused():
    with pytest.raises(ValueError, match="Genepop"):
        read("Cats\nfca8\nfca23\nPop\n1, 0000 0409\n2, 0103 0909\n", cells="present")


def below_settings(table, *settings):
    """As a spreadsheet saves it, with every row at full width."""
    padded = (row + "," * (table.shape[1] - row.count(",")) + "\n" for row in settings)
    return "".join(padded) + table.to_csv(index_label="Ind")


@pytest.mark.parametrize("names", [[*"abcdefgh"], [*map(str, range(1, 9))]])
@pytest.mark.parametrize("settings", [["8,30,2,15,15", ",,,1,2"], ["3,40,0.5", "1," * 8 + "1"]])
@pytest.mark.parametrize("cells", ["present", "nonzero"])
def test_rows_of_settings_hide_no_header(names, settings, cells):
    table, _ = counts(30, names)
    table.index = [f"I{i}" for i in range(30)]
    edges = {(table.index[i], names[j]) for i, j in np.argwhere(table)}
    text = below_settings(table.where(table > 0).astype("Int64"), *settings)
    graph, (doubt,) = read_with_doubts(text, cells=cells)
    assert edges_of(graph) == edges
    assert first_advice(doubt)[0] == {"skip_rows": 2}
    assert edges_of(read(text, cells=cells, skip_rows=2)) == edges


@pytest.mark.parametrize("are_rising", [False, True])
def test_an_odd_label_is_no_late_header(are_rising):
    cells = np.random.default_rng(0).permutation(240).reshape(30, 8) + 1
    labels = [f"s{i}" if i != 3 else "control" for i in range(30)]
    table = pd.DataFrame(np.sort(cells) if are_rising else cells, labels)
    graph = read_with_doubts(table.to_csv(header=False), cells="nonzero")[0]
    assert {top for top, _ in edges_of(graph)} == set(labels)


def test_usual_names_among_words_are_no_late_header():
    rows = [[f"s{i}", *np.roll(["red", "green", "blue", "pink"], i)] for i in range(20)]
    rows[3][1:] = "book", "film", "game", "song"
    assert read("\n".join(map(",".join, rows)), cells="present").n_edges == 80


@pytest.mark.parametrize("position", [0, 12])
def test_numbers_beside_zeros_and_ones_are_a_doubt(position):
    table, _ = counts(25, [f"m{j}" for j in range(13)])
    table = (table.drop(columns="m1") > 0).astype(int)
    edges = {(table.index[i], table.columns[j]) for i, j in np.argwhere(table)}
    table.insert(position, "Pop", 1 + np.arange(25) // 9)
    _, (doubt,) = read_with_doubts(table.to_csv())
    assert edges_of(read(table.to_csv(), **first_advice(doubt)[0])) == edges
    assert read(table.to_csv(), cells="present").n_edges == table.size  # as a survey's category


@pytest.mark.parametrize("kind", ["LFQ intensity", "Reporter intensity corrected", "Intensity"])
@pytest.mark.parametrize("cells", [None, "present"])
@pytest.mark.parametrize("space", [" ", "."])
def test_maxquants_samples_are_one_kind_of_intensity(kind, cells, space):
    table, edges = counts(8, [f"{kind} {j}".replace(" ", space) for j in range(4)])
    others = ["Majority protein IDs", "Peptides 1", "Score", "Intensity", "iBAQ 1"]
    for i, name in enumerate(others + ["Intensity 1"] * (kind != "Intensity")):
        table.insert(i, name.replace(" ", space), 7)
    text = table.assign(id=range(8)).to_csv(sep="\t", index_label=f"Protein{space}IDs")
    assert edges_of(read(text, cells=cells)) == edges
