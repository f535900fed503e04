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


def measurements(n_rows=30):
    """A table by day with a few gaps, and its edges."""
    rng = np.random.default_rng(0)
    cells = np.where(rng.random((n_rows, 8)) < 0.15, np.nan, 1 + rng.random((n_rows, 8)).round(3))
    days = pd.date_range("2020-01-01", periods=n_rows).strftime("%Y-%m-%d")
    table = pd.DataFrame(cells, pd.Index(days, name="date"), [f"V{j}" for j in range(8)])
    return table, {(days[i], f"V{j}") for i, j in np.argwhere(table.notna())}


def with_rows_below_header(table, *rows):
    header, body = table.to_csv().split("\n", 1)
    return "\n".join([header, *rows, body])


@pytest.mark.parametrize("word", ["ND", "Filtered", "-9.99", "-999.9"])
def test_an_odd_cell_among_measurements_is_a_doubt(word):
    table, edges = measurements()
    text = table.to_csv(na_rep=word)
    _, (doubt,) = read_with_doubts(text, cells="present")
    assert edges_of(read(text, cells="present", **first_advice(doubt)[0])) == edges


@pytest.mark.parametrize("style", ["%d.%m.%Y", "%Y.%m.%d", "%d.%m.%y"])
def test_dates_with_dots_label_the_rows(style):
    table, _ = measurements()
    table.index = pd.to_datetime(table.index).strftime(style).rename("Datum")
    graph = read(table.to_csv(sep=";", decimal=","), cells="present")
    assert edges_of(graph) == {(table.index[i], f"V{j}") for i, j in np.argwhere(table.notna())}


def test_dates_with_dots_beside_measurements_are_a_doubt():
    table, edges = measurements()
    text = table.assign(Stand=[f"0{1 + i % 3}.02.2021" for i in range(30)]).to_csv()
    _, (doubt,) = read_with_doubts(text, cells="present")
    assert edges_of(read(text, cells="present", **first_advice(doubt)[0])) == edges


def test_a_table_of_nothing_but_dates_keeps_its_first_column():
    text = "".join(f"{i}.01.2020,{i}.02.2020,{i}.03.2020\n" for i in range(10, 20))
    assert read(text, "matrix").n_edges == 30


def test_a_word_among_codes_is_a_category():
    table = pd.DataFrame(np.random.default_rng(0).choice(["1", "2", "3", "more"], (30, 4)))
    text = table.add_prefix("Q").to_csv(index_label="id")
    assert read(text, cells="present").n_edges == table.size


def test_genotypes_below_a_row_of_positions_are_no_gaps():
    table = pd.DataFrame(np.random.default_rng(0).choice([*"ABH"], (30, 8))).add_prefix("M")
    text = with_rows_below_header(table, "chr" + ",1" * 8, "cM" + ",2.5" * 8)
    graph, (doubt,) = read_with_doubts(text, cells="present")
    assert (graph.n_top, graph.n_edges) == (30, table.size)
    assert "'chr', 'cM' were read as part of the header" in doubt


def test_numbers_above_a_mix_of_numbers_and_words_are_data():
    table = pd.DataFrame(np.random.default_rng(0).choice([*"1234", "unsure"], (40, 8)))
    table.iloc[0] = ["", *"1234123"]
    assert read(table.add_prefix("Q").to_csv(index=False), cells="present").n_edges == 319


@pytest.mark.parametrize("labels", [["Transform:"], ["Unit", "No. Obs", "Series ID"]])
def test_rows_named_in_words_above_dates_describe_the_columns(labels):
    table, edges = measurements()
    text = with_rows_below_header(table, *(label + ",5" * 8 for label in labels))
    graph, (doubt,) = read_with_doubts(text, cells="present")
    assert edges_of(graph) == edges
    kept = read(text, cells="present", **first_advice(doubt)[0])
    assert edges_of(kept) == edges | {(label, name) for label in labels for name in table}


def test_one_date_below_many_names_makes_no_header_of_them():
    table, _ = measurements(6)
    table.index = [*"ann bob cat dan eve".split(), "2020-01-01"]  # noqa: SIM905
    graph = read(table.to_csv(), cells="present")
    assert edges_of(graph) == {(table.index[i], f"V{j}") for i, j in np.argwhere(table.notna())}


def test_short_first_rows_of_numbers_are_no_notes():
    rows = [f"s{i}" + ",1.5" * (0 if i == 19 else 2 if i < 19 else 8) for i in range(60)]
    graph = read_with_doubts("\n".join(rows), cells="present")[0]
    assert graph.n_edges == 19 * 2 + 40 * 8


def test_a_dated_row_of_words_is_data():
    table, edges = measurements()
    text = with_rows_below_header(table, "2019-12-31" + ",closed" * 8)
    graph = read_with_doubts(text, cells="present")[0]
    assert edges_of(graph) == edges | {("2019-12-31", name) for name in table}


def test_a_loggers_record_numbers_and_units_are_no_data():
    table, edges = measurements()
    table = table.rename_axis("TIMESTAMP")
    table.insert(0, "RECORD", range(30))
    text = with_rows_below_header(table, "TS,RN" + ",Volts" * 8, "," + ",Avg" * 8)
    graph, (doubt,) = read_with_doubts("TOA5,Site,CR1000\n" + text, cells="present")
    assert edges_of(graph) == edges
    assert "'TS'" in doubt


def test_a_narrow_table_of_notes_hides_no_header():
    table, edges = measurements(100)
    notes = "".join(f"V{j},Series {j},About series {j}\n" for j in range(30))
    text = f"SERIES\nid,label,description\n{notes}\nOBSERVATIONS\n{table.to_csv()}"
    assert edges_of(read(text, cells="present")) == edges


def test_even_steps_in_the_first_column_may_be_labels():
    table, _ = measurements()
    table.index = pd.Index(0.5 + np.arange(30) / 2, name="Maturity")
    _, (doubt,) = read_with_doubts(table.to_csv(), cells="present")
    graph = read(table.to_csv(), cells="present", **first_advice(doubt)[0])
    assert edges_of(graph) == {(str(i / 2 + 0.5), f"V{j}") for i, j in np.argwhere(table.notna())}


def test_a_second_table_below_the_first_is_a_doubt():
    table, _ = counts(8, [*map(str, range(1, 13))])
    text = table.to_csv(index_label="Drug") + "\n" + table.to_csv(index_label="Dose")
    doubts = read_with_doubts(text, cells="nonzero")[1]
    assert any("another table seems to start at row 11" in doubt for doubt in doubts)


def test_questions_that_span_columns_are_a_header():
    header = "Respondent ID,Start Date,Question 1,,,Question 2,,\n,,A 1,A 2,A 3,A 1,A 2,A 3\n"
    rows = "".join(
        f"{i}07,2021-01-{i},Answer {i % 3},,Answer 1,,Answer 2,\n" for i in range(10, 30)
    )
    graph = read_with_doubts(header + rows, cells="present", skip_columns=[1])[0]
    names = "Question 1 A 1", "Question 1 A 3", "Question 2 A 2"
    assert edges_of(graph) == {(f"{i}07", name) for i in range(10, 30) for name in names}


def follow_advice(text, **options):
    """The graph once every doubt about columns and gaps is settled, and the doubts that remain."""
    for doubt in read_with_doubts(text, **options)[1]:
        if "skip_columns=" in doubt or "missing=" in doubt:
            options |= first_advice(doubt)[0]
    return read_with_doubts(text, **options)


def gct(table, n_described, is_padded):
    described = "".join(f"fact{i},,," + ",".join(["7"] * 8) + "\n" for i in range(n_described))
    header, body = table.assign(entrez=12, z=1.5)[["entrez", "z", *table]].to_csv().split("\n", 1)
    top = f"#1.3{',' * 10 * is_padded}\n{len(table)},8,2,{n_described}{',' * 7 * is_padded}\n"
    return f"{top}{header}\n{described}{body}".replace(",", "\t")


@pytest.mark.parametrize("is_padded", [False, True])
@pytest.mark.parametrize("n_described", [0, 3, 1200])
def test_gct_counts_its_annotations(n_described, is_padded):
    table, edges = measurements()
    assert edges_of(read(gct(table, n_described, is_padded), cells="present")) == edges


def test_gct_1_2_has_one_column_of_descriptions():
    table, edges = measurements()
    text = "#1.2\n30\t8\n" + table.assign(About="x")[["About", *table]].to_csv(sep="\t")
    assert edges_of(read(text)) == edges
    kept = read(text, skip_columns=[])
    assert edges_of(kept) == edges | {(day, "About") for day in table.index}


def calls():
    cells = np.random.default_rng(0).choice([*"AAHHHBB-"], (40, 36))
    return pd.DataFrame(cells).add_prefix("D1M"), {
        (i, f"D1M{j}") for i, j in np.argwhere(cells != "-")
    }


def test_a_trait_and_the_markers_positions_are_no_genotypes():
    table, edges = calls()
    table.insert(0, "T264", np.random.default_rng(0).random(40).round(2))
    header, body = table.to_csv(index=False).split("\n", 1)
    text = "\n".join([header, ",1" * 34 + ",X,X", ",2.5,17" * 18, body])
    graph, (doubt,) = follow_advice(text, cells="present")
    assert edges_of(graph) == edges
    assert "part of the header" in doubt


def test_a_surveys_numbers_beside_words_are_data():
    table = calls()[0].replace({"A": "agree", "H": "neutral", "B": "disagree", "-": None})
    table.insert(0, "age", 20 + np.arange(40) * 7 % 11)
    assert read(table.to_csv(), cells="present").n_edges == table.count().sum()


SITES, SEXES, VISITS = "Site" + ",Stool,Skin" * 4, "Sex" + ",Male,Female" * 4, "Visit" + ",1,2" * 4


@pytest.mark.parametrize("rows", [[VISITS, SITES, SEXES], [VISITS, SITES, VISITS, SEXES]])
def test_numbers_among_rows_of_categories_describe_the_columns_too(rows):
    table, edges = counts(30, [f"SRS{j}" for j in range(8)])
    graph, (doubt,) = read_with_doubts(with_rows_below_header(table, *rows), cells="nonzero")
    assert edges_of(graph) == edges
    assert "'Visit', 'Site'" in doubt


def test_rows_of_one_word_take_no_data_into_the_header():
    table, edges = counts(30, [f"SRS{j}" for j in range(8)])
    text = with_rows_below_header(table, VISITS, "lost" + ",ND" * 8, "spilt" + ",ND" * 8)
    graph = read(text, cells="nonzero", missing="ND")
    assert edges_of(graph) == edges | {("Visit", name) for name in table}


def test_a_late_row_of_categories_is_no_mark_of_a_gap():
    _, (doubt,) = read_with_doubts(
        measurements()[0].to_csv(index_label="id") + SITES, cells="present"
    )
    assert "'Stool', 'Skin' among numbers" in doubt


@pytest.mark.parametrize("cells", ["present", "nonzero"])
@pytest.mark.parametrize("padding", ["", "," * 7])
def test_a_unit_and_footnotes_are_no_rows(padding, cells):
    table, edges = counts(12, [*map(str, range(2016, 2024))])
    notes = ["Symbol legend:,", "..,not available", "Footnotes:,", '1,"In thousands, rounded."']
    text = with_rows_below_header(table.where(table > 0), ",Persons" + "," * 7)
    text += "".join(f"\n{note}{padding}" for note in notes)
    graph, (doubt,) = read_with_doubts(text, cells=cells)
    assert (edges_of(graph), graph.n_top) == (edges, 12)
    assert "'Symbol legend:' on" in doubt


def test_a_last_row_with_only_its_first_cell_is_data():
    for table, cell in (measurements()[0], "1.5"), (calls()[0].rename(index="r{}".format), "A"):
        graph, doubts = read_with_doubts(f"{table.to_csv()}last,{cell}\n", cells="present")
        assert ("last", table.columns[0]) in edges_of(graph)
        assert "shorter than the others" in doubts[0]


def test_a_remark_after_a_row_is_named():
    text = measurements(1100)[0].to_csv(sep=" ", na_rep="NA") + "2024-01-01" + " 1.5" * 8
    with pytest.raises(ValueError, match="remove 'Provisional' if it is a remark"):
        read(text + " Provisional\n", cells="present")


def test_a_buoys_commented_names_units_and_times():
    table, _ = measurements(48)
    times = (f"2023 01 {1 + i // 24:02} {i % 24:02} 50 " for i in range(48))
    rows = table.to_csv(sep=" ", na_rep="MM", header=False, index=False).splitlines(keepends=True)
    text = f"#YY MM DD hh mm {' '.join(table)}\n#yr mo dy hr mn{' m/s' * 8}\n"
    graph, doubts = follow_advice(text + "".join(map(str.__add__, times, rows)), cells="present")
    assert (edges_of(graph), doubts) == ({(i, f"V{j}") for i, j in np.argwhere(table.notna())}, [])


@pytest.mark.parametrize("first", ["ATS", "Book", "Name"])
def test_a_first_label_like_a_columns_name_is_no_header(first):
    graph = read(f'"","x"\n"{first}",13.76\n"BEF",40.3\n"DEM",1.95\n"ESP",166.4\n', cells="present")
    assert edges_of(graph) == {(label, "x") for label in (first, "BEF", "DEM", "ESP")}


def test_fractions_label_both_sides_of_a_crosstab():
    table, _ = counts(12, [str(142.25 + 2.5 * j) for j in range(8)])
    table.index = [str(9.25 + i / 2) for i in range(12)]
    edges = {(table.index[i], table.columns[j]) for i, j in np.argwhere(table)}
    assert edges_of(read(table.to_csv(), cells="nonzero")) == edges


def test_labels_after_row_numbers_may_start_as_numbers():
    flights = ["1", "2", "3", "5", "41B", "41C", "51A"]
    table = counts(7, [*"abcd"])[0].set_axis(pd.Index(flights, name="flight"))
    edges = {(flights[i], table.columns[j]) for i, j in np.argwhere(table)}
    assert edges_of(read(table.reset_index().to_csv(), cells="nonzero")) == edges


@pytest.mark.parametrize("prefix", ["", "X"])
@pytest.mark.parametrize("first", [1596, 1892])
def test_early_years_are_no_annotations(prefix, first):
    table, edges = counts(12, [f"{prefix}{first + 4 * j}" for j in range(10)])
    assert edges_of(read(table.to_csv(), cells="nonzero")) == edges


@pytest.mark.parametrize(
    "rows",
    [
        "a1,111,145,188,190,260 a2,113,147,187,190,259 a3,113,150,195,192,259 a4,110,151,9,2,70",
        "First_Names,1.0,0.47,0.29,0.4 Words,0.47,1.0,0.19,0.2 Sentences,0.29,0.19,1.0,0.8",
        "r1,109 r2,65 r3,22 r4,3 r5,1",
    ],
)
def test_a_first_row_that_passes_for_a_header_by_chance_is_a_doubt(rows):
    text = rows.replace(" ", "\n")
    _, (doubt,) = read_with_doubts(text, cells="present")
    graph = read(text, cells="present", **first_advice(doubt)[0])
    split = [row.split(",") for row in rows.split()]
    assert edges_of(graph) == {(row[0], j) for row in split for j in range(len(row) - 1)}


def test_a_first_row_of_fractions_in_order_may_be_a_header():
    names = [str(20 - j / 4) for j in range(8)]
    table = measurements()[0].set_axis(names, axis=1)
    text = table.to_csv(index=False)
    _, (doubt,) = read_with_doubts(text, cells="present")
    graph = read(text, cells="present", **first_advice(doubt)[0])
    assert edges_of(graph) == {(i, names[j]) for i, j in np.argwhere(table.notna())}


def test_gcts_ids_are_no_data_when_another_column_labels_the_rows():
    table, edges = measurements()
    table = table.reset_index().rename(index="probe{}".format).rename_axis("Name")
    text = "#1.2\n30\t8\n" + table.to_csv(sep="\t")
    assert edges_of(read(text, cells="present", index_col="date")) == edges


def test_a_row_of_categories_hides_no_mark_of_a_gap():
    text = measurements()[0].to_csv(index_label="id", na_rep="-9999") + SITES
    _, (row, mark) = read_with_doubts(text, cells="present")
    assert "among numbers" in row
    assert first_advice(mark)[0] == {"missing": -9999}
