"""Layouts that identify themselves, and what each says about its table."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from nx_kbiplex._inputs.cells import (
    PLAIN_ZERO,
    Column,
    Row,
    filled,
    is_rising,
    used_width,
    whole_numbers,
)
from nx_kbiplex._inputs.read.table import Table

# With fewer cells, rising numbers may well be two ids, a weight and a time.
_FEWEST_BASKET_ITEMS = 5
_FEWEST_BASKETS = 4
_ZERO = f"^{PLAIN_ZERO}$"


class Known(NamedTuple):
    name: str
    # Patterns for names ignore case, and a dot stands for a space, as R would change it.
    header: str = ""  # a pattern for the start of the header, with tabs between its cells
    annotations: str = "(?!)"  # a pattern for the names of the columns that are not data
    data: tuple[str, ...] = ()  # or else patterns for those that are: the first that any fits
    n_annotations: int = 0  # or else how many of the first columns are not
    last_annotation: str = ""  # or else a pattern for the last of those
    labels: tuple[int, ...] = (0,)  # of these columns, the one that repeats least names the rows
    cells: str | None = None  # the default of that option
    ignored: str = ""  # a pattern for what a cell does not mean: a sign of a gap, or a flag
    shape: str = "matrix"
    rows: Callable[[list[Row]], bool] | None = None  # the test of a layout that has no header

    def has_header(self, line: str) -> bool:
        return bool(self.header) and bool(re.match(self.header, line, re.I))

    def are_annotations(self, columns: list[Column], header: Row) -> list[bool]:
        """``header`` also has the names of the columns that the user skipped."""
        n_first = self.n_annotations
        if self.last_annotation:
            is_last = re.compile(self.last_annotation, re.I).fullmatch
            n_first = next((n for n, name in enumerate(header, 1) if is_last(name)), 0)
        if n_first:
            return [column.position < n_first for column in columns]
        names = [column.name for column in columns]
        for pattern in self.data:
            if any(found := [re.fullmatch(pattern, name, re.I) for name in names]):
                return [not match for match in found]
        return [bool(re.fullmatch(self.annotations, name, re.I)) for name in names]


def header_line(row: Row) -> str:
    """A row as `Known.has_header` takes it. Wide rows are slow to join, so callers do it once."""
    return "\t".join(filled(row))


def as_gct(table: Table) -> tuple[Table, Known] | None:
    """Below its version, a GCT file counts its rows and columns, and those that describe them."""
    positions, rows = list(table.sample), list(table.sample.values())
    version = ["#" + "".join(table.commented_header)]
    if rows[0][0].startswith("#"):  # a spreadsheet pads that comment into a row
        version, positions, rows = filled(rows[0]), positions[1:], rows[1:]
    if len(rows) < 3 or version not in (["#1.2"], ["#1.3"]):
        return None
    counts, names = whole_numbers(filled(rows[0])) or [], rows[1]
    if len(counts) not in (2, 4):
        return None
    n_columns_of_notes, n_rows_of_notes = counts[2:] or (1, 0)  # 1.2 has just its descriptions
    n_annotations, header_row = 1 + n_columns_of_notes, positions[1] + 1
    if used_width(names) != n_annotations + counts[1]:
        return None
    table = replace(table, names=names, header_row=header_row, start=header_row + n_rows_of_notes)
    return (table, Known("GCT", n_annotations=n_annotations)) if table.sample else None


def _are_sorted_item_numbers(sample: list[Row]) -> bool:
    rows = list(map(filled, sample))
    width = len(rows[0])
    if len(rows) < _FEWEST_BASKETS or width < _FEWEST_BASKET_ITEMS:
        return False
    if not all(len(row) == width and is_rising(row) for row in rows):
        return False
    # A key would not come again, and measurements would seldom.
    items = set(chain.from_iterable(rows))
    return len({row[0] for row in rows}) < len(rows) and 2 * len(items) <= len(rows) * width


KNOWN = (
    Known(
        "Roary or Panaroo",
        r"Gene\t(Non.unique.Gene.name|Annotation\tNo\W*isolates)\t",
        r"Gene|Non.unique.Gene.name|Annotation|Inference|QC|No\W*(isolates|sequences)|.*size.nuc"
        r"|Avg.sequences.per.isolate|(Genome|Accessory|.*Order.with(in)?).Fragment",
        cells="present",
        ignored=r"^[-0]$",
    ),
    Known(
        "World Bank",
        r"(\w+).Name\t\1.Code\t(\w+).Name\t\2.Code\tX?\d{4}",
        r"\w+.(Name|Code)",
        labels=(0, 2),
        ignored=r"^\.\.$",
    ),
    Known("Eurostat", r"[\w,]+\\(time|TIME_PERIOD|geo)\t", ignored=r"^:.*|(?<=\d) *[A-Za-z@|]+$"),
    Known(
        "VCF",
        r"#?CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t",
        r"CHROM|POS|ID|REF|ALT|QUAL|FILTER|INFO|FORMAT",
        labels=(2, 1),
        cells="present",
        ignored=r"^\.([/|]\.)*(:.*)?$",
    ),
    Known(
        "HapMap",
        r"rs#?\talleles\tchrom\tpos\tstrand\t",
        r"rs#?|alleles|chrom|pos|strand|assembly#?|center|(prot|assay)LSID|panel(LSID)?|QCcode",
        cells="present",
        ignored=r"^NN?$",
    ),
    Known(
        "MaxQuant",
        r"Protein.IDs\tMajority.protein.IDs\t.*\t(LFQ.intensity|Reporter.*corrected|Intensity)[^\t]",
        data=("LFQ.intensity.+", "Reporter.intensity.corrected.+", "Intensity.+"),
        cells="nonzero",
        ignored=_ZERO,
    ),
    Known(
        "FragPipe",
        r"Protein\tProtein.ID\t.*\tCombined.Spectral.Count\t.*Intensity",
        data=(".+MaxLFQ.Intensity", "[^ ]+.Intensity"),
        cells="nonzero",
        ignored=_ZERO,
    ),
    Known(
        "MZmine",
        r"row.ID\trow.m.z\t.*Peak.(area|height)",
        data=(".+Peak.area", ".+Peak.height"),
        cells="nonzero",
        ignored=_ZERO,
    ),
    Known(
        "DArT",
        r"(Allele|Clone)ID\t.*\tCallRate\t.*\t(RepAvg|Reproducibility)\t",
        last_annotation="RepAvg|Reproducibility",
        cells="present",
        ignored=r"^-$",
    ),
    Known(
        "Qualtrics",
        r"StartDate\tEndDate\tStatus\t(IPAddress\t)?Progress\t.*\tResponseId\t.*UserLanguage\t",
        last_annotation="UserLanguage",
        labels=(8, 7),
        cells="present",
    ),
    Known("PLINK", r"FID\tIID\tPAT\tMAT\tSEX\t", r"[FI]ID|[PM]AT|SEX|PHENOTYPE", labels=(1, 0)),
    Known("featureCounts", r"Geneid\tChr\tStart\tEnd\t", r"Geneid|Chr|Start|End|Strand|Length"),
    Known("mothur", r"label\tGroup\tnum[A-Z]+\t", r"label|Group|num(Otu|ASV|Phylo)s", labels=(1,)),
    Known("Campbell TOA5", r"TIMESTAMP\tRECORD\t", r"RECORD"),
    Known("FIMI", shape="baskets", rows=_are_sorted_item_numbers),
)
