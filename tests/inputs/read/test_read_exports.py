"""Tables from instruments, survey tools and statistical offices, which hold more than data."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from tests.support.input_helpers import edges_of, first_advice, read, read_with_doubts

pytestmark = pytest.mark.filterwarnings("error")

ROWS = [f"P{i:03}" for i in range(40)]
RANDOM = np.random.default_rng(0)
IS_THERE = RANDOM.random((40, 12)) < 0.7
INTENSITIES = (500 + 1e5 * RANDOM.random((40, 12))).round(2)
MASSES = (100 + 900 * RANDOM.random(40)).round(4)


def samples(pattern="s{}", gap=np.nan, cells=INTENSITIES):
    names = list(map(pattern.format, range(12)))
    table = pd.DataFrame(cells, ROWS, names).where(IS_THERE, gap)
    return table, {(ROWS[i], names[j]) for i, j in np.argwhere(IS_THERE)}


def beside(annotations, *tables):
    return pd.concat([pd.DataFrame(annotations, ROWS), *tables], axis=1)


def edges_after_advice(text):
    _, (doubt,) = read_with_doubts(text, cells="present")
    return edges_of(read(text, cells="present", **first_advice(doubt)[0]))


@pytest.mark.parametrize(("cells", "decimal"), [(None, "."), ("present", "."), ("present", ",")])
@pytest.mark.parametrize("kind", ["MaxLFQ Intensity", "Intensity"])
def test_fragpipes_samples_are_one_kind_of_intensity(kind, cells, decimal):
    table, edges = samples("run_{} " + kind, 0.0)
    others = samples("run_{} " + ("Intensity" if "LFQ" in kind else "Unique Intensity"))[0]
    notes = {"Protein ID": ROWS, "Organism": "yeast", "Combined Spectral Count": 7}
    text = beside(notes, others, table).to_csv(sep="\t", index_label="Protein", decimal=decimal)
    assert edges_of(read(text, cells=cells)) == edges


@pytest.mark.parametrize("kind", ["area", "height"])
def test_mzmines_samples_are_its_peaks(kind):
    table, edges = samples("run{}.mzML Peak " + kind, 0)
    text = beside({"row m/z": MASSES, "best ion": ""}, table).to_csv(index_label="row ID")
    assert edges_of(read(text, cells="present")) == edges


@pytest.mark.parametrize(
    ("corner", "last"), [("AlleleID", "RepAvg"), ("CloneID", "Reproducibility")]
)
def test_darts_plates_and_statistics_are_no_genotypes(corner, last):
    table, edges = samples("hybrid{}", "-", (INTENSITIES > 5e4).astype(int).astype(str))
    notes = {"AlleleSequence": "TGCA", "CallRate": 0.9, "AvgPIC": 0.1, last: 1}
    wells = "*," * 5 + ",".join(f"A{j}" for j in range(12)) + "\n"
    text = wells * 3 + beside(notes, table).to_csv(index_label=corner)
    assert edges_of(read(text)) == edges
    assert edges_of(read(text, skip_columns=[last])) == edges


@pytest.mark.parametrize("n_rows", [1, 40])
@pytest.mark.parametrize("address", [{}, {"IPAddress": MASSES}])
def test_qualtrics_has_three_rows_of_header(n_rows, address):
    table, edges = samples("Q{}", "", np.where(INTENSITIES > 5e4, "Agree", "Disagree"))
    notes = {"StartDate": "2024-01-02", "EndDate": "2024-01-03", "Status": 0, **address}
    notes |= {"Progress": 100, "Duration": MASSES, "Finished": 1, "RecordedDate": "2024-01-03"}
    table = beside(notes | {"ResponseId": ROWS, "Channel": "web", "UserLanguage": "EN"}, table)
    above = [{n: text % n for n in table} for text in ("About %s", '{"ImportId":"%s"}')]
    text = pd.concat([pd.DataFrame(above), table[:n_rows]]).to_csv(index=False)
    text = text.replace("UserLanguage", "USERLANGUAGE", n_rows > 1)
    assert edges_of(read(text)) == {edge for edge in edges if edge[0] in ROWS[:n_rows]}


def test_rdbs_row_of_types_is_no_data():
    table, edges = samples()
    header, rows = table.to_csv(sep="\t", index_label="site_no").split("\n", 1)
    text = f"# A comment\n{header}\n15s" + "\t14n" * 12 + "\n" + rows
    assert edges_of(read(text, cells="present")) == edges


def test_rows_of_durations_declare_no_types():
    text = "limit,a,b,c\n" + "".join(f"{i}s,{i + 1}s,{2 * i}s,9s\n" for i in range(1, 9))
    assert read(text, cells="present", index_col=0, skip_columns=[]).n_edges == 24


def test_mztab_is_refused():
    with pytest.raises(ValueError, match="mzTab format, which is not supported"):
        read("COM\tA note\nMTD\tmzTab-version\t1.0.0\nMTD\ttitle\ta, b\n", cells="present")


def test_rows_that_start_like_mztabs_comments_are_edges():
    assert read("".join(f"COM\t{i} \n" for i in range(99)), header=False).n_edges == 99


@pytest.mark.parametrize("mark", ["(X)", "(NA)", "[c]", 0])
def test_a_withheld_or_undetected_value_is_a_doubt(mark):
    table, edges = samples(gap=mark)
    assert edges_after_advice(table.to_csv()) == edges


def test_zeros_among_small_amounts_are_data():
    table, _ = samples(gap=0, cells=INTENSITIES / 2e3)
    assert read(table.to_csv(), cells="present").n_edges == table.size


@pytest.mark.parametrize(
    "notes",
    [
        {"m/z": MASSES, "Retention time (min)": MASSES[::-1]},
        {"mzmed": MASSES, "rtmed": MASSES[::-1]},
        {"Class": ["case", "control"] * 20},
        {"RT": MASSES, "Adduct": ["M+H", "NA", "NA", "M+Na"] * 10},
    ],
)
@pytest.mark.parametrize("step", [1, -1])
def test_columns_that_describe_the_rows_are_a_doubt_on_either_edge(notes, step):
    table, edges = samples()
    assert edges_after_advice(beside(notes, table).iloc[:, ::step].to_csv()) == edges


def test_a_class_beside_a_few_measurements_is_data():
    table = beside({"Class": ["case", "control"] * 20}, samples()[0].iloc[:, :6])
    assert read(table.to_csv(), cells="present").n_bottom == 7


@pytest.mark.parametrize("form", ["{} [1.0-7.1]", "{} ± 0.2", "{} (3.4)"])
def test_estimates_with_margins_have_a_header_and_may_have_words_for_gaps(form):
    table, edges = samples(gap="No data", cells=np.vectorize(form.format)(INTENSITIES))
    table.iloc[0, 0], edges = "NA", edges - {(ROWS[0], "s0")}
    levels = [
        ["2016", "2015", "2014", "2013"],
        ["Obesity"],
        ["5-19 years"],
        ["All", "Men", "Women"],
    ]
    names = [*product(*levels)]
    above = "".join(f",{','.join(level)}\n" for level in zip(*names, strict=True))
    text = above.replace("\n,All", "\nCountry,All") + table.to_csv(header=False)
    expected = {(row, " ".join(names[int(column[1:])])) for row, column in edges}
    assert edges_after_advice(text) == expected


@pytest.mark.parametrize("prefix", ["", "Y", "yr"])
def test_a_column_after_the_years_is_a_doubt(prefix):
    table, edges = samples(prefix + "20{:02}")
    assert edges_after_advice(table.assign(Revised=[2003, 2008] * 20).to_csv()) == edges


@pytest.mark.parametrize("step", [1, -1])
def test_a_sites_measurements_beside_sparse_counts_are_a_doubt(step):
    counts = samples(gap=0, cells=INTENSITIES.astype(int) % 4 * 7 % 14)[0].assign(
        s0=5 + np.arange(40) % 3
    )
    site = {"Depth": MASSES.astype(int) // 9, "Warmth": MASSES / 99}
    text = beside(site, counts).iloc[:, ::step].to_csv()
    _, (doubt,) = read_with_doubts(text)
    assert set(first_advice(doubt)[0]["skip_columns"]) == set(site)
    assert read(counts.to_csv()).n_edges == np.count_nonzero(counts)


def test_stray_delimiters_in_a_cell_are_a_doubt():
    table, edges = samples(gap=",,")
    assert edges_after_advice(table.to_csv(sep=";")) == edges


def test_a_wide_long_table_is_offered_its_pair_and_then_its_value():
    table, edges = samples("{}0")
    long = table.melt(var_name="Year Code", value_name="Value", ignore_index=False)
    long = long.reset_index(names="Area Code").assign(Year=lambda rows: rows["Year Code"])
    notes = [
        "Domain Code",
        "Domain",
        "Element Code",
        "Element",
        "Unit",
        "Origin",
        "Kind",
        "Flag",
        "Scope",
    ]
    long = long.assign(**dict.fromkeys(notes, "crops"))[
        [*notes, "Area Code", "Year Code", "Year", "Value"]
    ]
    text, options = long.to_csv(index=False), {}
    for _ in range(2):
        _, (doubt,) = read_with_doubts(text, **options)
        options = first_advice(doubt)[0]
    assert edges_of(read(text, **options)) == edges


@pytest.mark.parametrize("corners", [("", "Country"), ("Country", ""), ("", "")])
def test_years_below_names_that_repeat_are_part_of_the_header(corners):
    table, edges = samples()
    names = [*product(["All", "Men", "Women"], ["2016", "2015", "2014", "2013"])]
    above = "".join(",".join(level) + "\n" for level in zip(corners, *names, strict=True))
    expected = {(row, " ".join(names[int(column[1:])])) for row, column in edges}
    text = above + table.to_csv(header=False)
    assert edges_of(read(text, cells="present")) == expected
    assert read(text.replace("\n", ",\n"), cells="present").n_bottom == len(names)


@pytest.mark.parametrize("remark", ["", "# a comment\n", "North" + "," * 12 + "\n"])
@pytest.mark.parametrize("skipped", [[], ["Region"]])
def test_a_total_below_numbered_rows_is_a_doubt(skipped, remark):
    table = beside({"Region": ["North", "South"] * 20}, samples()[0])
    text, total = table.to_csv(index=False) + remark, "Total" + ",5.5" * 12 + "\n\n"
    assert not read_with_doubts(text, cells="present", skip_columns=skipped)[1]
    _, (doubt,) = read_with_doubts(text + total, cells="present", skip_columns=skipped)
    assert "the last row, 'Total', was read as a node" in doubt


def test_counts_that_look_like_years_below_replicates_are_data():
    text = "gene,wt,wt,ko,ko\ng0,1987,2011,1850,1987\n" + "".join(
        f"g{i},{i},5,70,{9 * i}\n" for i in range(1, 9)
    )
    graph, _ = read_with_doubts(text, cells="present")
    assert (graph.n_top, graph.n_edges) == (9, 36)


@pytest.mark.parametrize(
    ("calls", "gap"), [(("1:2", "3:3"), "NA:NA"), (("A/G", "C/C"), "N/N"), (("AG", "T"), "NN")]
)
@pytest.mark.parametrize("step", [1, -1])
def test_a_population_and_absent_alleles_are_no_genotypes(calls, gap, step):
    table, edges = samples(gap=gap, cells=np.where(INTENSITIES > 5e4, *calls))
    notes = {"Population": ["lake", "hill"] * 20, "Sex": [1, 1, 2, 2] * 10}
    text, options = beside(notes, table).iloc[:, ::step].to_csv(), {}
    for doubt in read_with_doubts(text, cells="present")[1]:
        options |= first_advice(doubt)[0]
    assert edges_of(read(text, cells="present", **options)) == edges


def test_an_exams_answers_are_no_genotypes():
    answers = samples(cells=np.array([*"ABCD"])[INTENSITIES.astype(int) % 4])[0]
    table = beside({"Class": ["early", "late"] * 20}, answers)
    assert read(table.to_csv(), cells="present").n_bottom == 13


@pytest.mark.parametrize("name", ["id", "Area Code", "OffID"])
@pytest.mark.parametrize("form", ["{}", "A{}"])
def test_ids_that_repeat_are_a_doubt_unless_they_are_a_few_categories(name, form):
    table, edges = samples(cells=INTENSITIES.astype(int) % 5 + 1)
    many, few = ({name: [form.format(7 * i % n) for i in range(40)]} for n in (15, 5))
    assert edges_after_advice(beside(many, table).to_csv()) == edges
    assert read(beside(few, table).to_csv(), cells="present").n_bottom == 13


def test_a_long_table_with_replicates_is_offered_its_columns():
    table, edges = samples()
    long = table.melt(var_name="SCREEN_NAME", value_name="EFFECT", ignore_index=False)
    long = pd.concat([long.assign(DOSE=dose).iloc[:, [2, 0, 1]] for dose in (1, 10, 100)])
    assert edges_after_advice(long.to_csv(index_label="DRUG_NAME")) == edges


def test_sides_that_name_the_same_things_are_a_doubt():
    table, edges = samples("20{:02}")
    long = table.melt(var_name="Year", value_name="Share", ignore_index=False).dropna()
    long.insert(0, "Code", long.index.str.lower())
    text = long.to_csv(index_label="Entity")
    _, (doubt,) = read_with_doubts(text)
    assert "match one to one" in doubt
    assert edges_of(read(text, **first_advice(doubt)[0])) == edges


@pytest.mark.parametrize("end", ["\n", ",\n"])
def test_a_marker_that_never_varies_is_data(end):
    table, edges = samples(cells=np.where(INTENSITIES > 5e4, "AG", "AA"))
    table = beside({"Height": MASSES}, table.assign(fixed="CC"))
    edges |= {(row, "fixed") for row in ROWS}
    assert edges_after_advice(table.to_csv(lineterminator=end)) == edges


def test_a_trailing_delimiter_hides_no_last_column_of_ids():
    table, edges = samples()
    text = table.assign(sample_id=np.arange(40) * 7 % 41).to_csv(lineterminator=",\n")
    assert edges_after_advice(text) == edges


def test_a_long_table_may_lack_an_id_and_number_its_rows():
    long = samples()[0].melt(var_name="task", value_name="score", ignore_index=False)
    long = long.reset_index(names="model").assign(number=np.arange(len(long)))
    long.loc[7, "model"] = None
    doubts = read_with_doubts(long.to_csv(index=False), cells="present")[1]
    assert any("columns=['model', 'task', 'score']" in doubt for doubt in doubts)


def test_abbreviations_among_alleles_are_one_doubt():
    table, edges = samples(gap="LNF", cells=(INTENSITIES.astype(int) % 3 + 1).astype(str))
    table.iloc[:2, 0], edges = ["PLOT3", "INF-4"], edges - {(ROWS[0], "s0")} | {(ROWS[1], "s0")}
    assert edges_after_advice(table.to_csv()) == edges
    assert read(table.replace({"LNF": "Never"}).to_csv(), cells="present").n_edges == table.size


def test_very_many_columns_of_one_word_are_not_offered_for_skipping():
    table = pd.DataFrame([[1] * 600] + [[2, "LNF"] * 300] * 5, ROWS[:6]).add_prefix("locus")
    _, (error,) = read_with_doubts(table.to_csv(), cells="nonzero")
    assert first_advice(error)[0] == {"missing": "LNF"}


@pytest.mark.parametrize(
    "notes", [{"party": [*"DR"] * 20}, {"group": [0, 1] * 20, "votes": [3, 5, 5, 9] * 10}]
)
def test_named_columns_before_numbered_ones_are_a_doubt(notes):
    table, edges = samples("{}", cells=(INTENSITIES > 5e4).astype(int))
    assert edges_after_advice(beside(notes, table).to_csv(index_label="name")) == edges


def test_a_crosstabs_last_items_need_not_be_numbers():
    table = samples("8{:02}", 0, np.ones((40, 12), int))[0].assign(POST=[0, 1] * 20)
    assert read(table.to_csv(index_label="invoice")).n_bottom == 13


def test_flags_among_measurements_are_a_doubt():
    table, edges = samples()
    table.insert(6, "Rain Flag", ["M", "", "", "E"] * 10)
    assert edges_after_advice(table.to_csv()) == edges


@pytest.mark.parametrize("name", ["Insgesamt", "Total"])
def test_a_column_that_sums_the_others_is_offered_for_skipping(name):
    table, edges = samples()
    text = beside({"Region": "North"}, table.assign(**{name: table.sum(axis=1)})).to_csv()
    _, (doubt,) = read_with_doubts(text, cells="present", skip_columns=["Region"])
    assert edges_of(read(text, cells="present", **first_advice(doubt)[0])) == edges


def test_a_matrix_that_passes_for_a_long_table_is_offered_both():
    table = samples()[0].iloc[:, :2]
    notes = {"Gene name": [f"g{i % 23}" for i in range(40)], "Site": [*"abcd"] * 10}
    _, (doubt,) = read_with_doubts(beside(notes, table).to_csv(), cells="present")
    assert "columns=['Gene name', 'Site', 's1']" in doubt
    assert "if not, pass skip_columns=['Gene name']" in doubt


def test_sorted_labels_beside_lists_of_genes_are_sure():
    table, edges = samples(cells=np.char.add("gene", INTENSITIES.astype(str)))
    assert edges_of(read(table.to_csv(index_label="Orthogroup"), cells="present")) == edges
