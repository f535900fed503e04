"""The cases in ``cases.tsv``, and their graphs: generated, or in ``DATA_FOLDER/graphs``."""

from __future__ import annotations

import argparse
import csv
import sys
import tarfile
from collections.abc import Iterable
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import nx_kbiplex
from benchmarks.generated import GENERATED

KONECT_NAMES = {"youtube": "youtube-groupmemberships", "marvel": "marvel"}


class Case(NamedTuple):
    tier: str
    graph: str
    k: int
    theta: int | tuple[int, int]
    n_edges: int  # the optimum if proved, else the best size known
    proved: bool
    paper_seconds: float | None

    @property
    def thetas(self) -> tuple[int, int]:
        return (self.theta, self.theta) if isinstance(self.theta, int) else self.theta

    @property
    def theta_text(self) -> str:
        return str(self.theta) if isinstance(self.theta, int) else "{},{}".format(*self.theta)

    @property
    def name(self) -> str:
        return f"{self.graph}:{self.k}:{self.theta_text}"


def add_folder_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, nargs="?", default="data", help="holds graphs/ (default: data)"
    )


def read_cases(folder: Path, wishes: Iterable[str] = ("*",)) -> list[Case]:
    """The cases that match a tier or a pattern like ``ctd:4:*``, less those of absent graphs."""
    with open(Path(__file__).with_name("cases.tsv"), newline="", encoding="utf-8") as file:
        listed = [_parse_case(row) for row in csv.DictReader(file, delimiter="\t")]
    wanted = set()
    for wish in wishes:
        matches = {case for case in listed if wish == case.tier or fnmatch(case.name, wish)}
        if not matches:
            sys.exit(f"No case in benchmarks/cases.tsv matches {wish!r}")
        wanted |= matches
    absent = absent_graphs(folder, (case.graph for case in wanted))
    return [case for case in listed if case in wanted and case.graph not in absent]


def absent_graphs(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of these graphs that cannot be loaded. It says so on stderr."""
    absent = sorted(
        {n for n in names if n not in GENERATED and not _graph_file(folder, n).exists()}
    )
    if absent:
        print(
            f"Skipping graphs that are not in {Path(folder) / 'graphs'}: {', '.join(absent)}.",
            "docs/performance.md says where to get them.",
            file=sys.stderr,
        )
    return absent


def load_edges(folder: Path, name: str) -> pd.DataFrame:
    """The integer columns ``top`` and ``bottom``."""
    if name in GENERATED:
        return GENERATED[name]()
    path = _graph_file(folder, name)
    layout = {"sep": r"\s+", "comment": "%", "usecols": [0, 1], "names": ["top", "bottom"]}
    if not path.name.endswith(".tar.bz2"):
        return pd.read_csv(path, **layout)
    with tarfile.open(path) as archive:
        return pd.read_csv(archive.extractfile("{0}/out.{0}".format(KONECT_NAMES[name])), **layout)


@lru_cache(maxsize=1)
def load_graph(folder: Path, name: str) -> nx_kbiplex.BipartiteGraph:
    return nx_kbiplex.from_edgelist(load_edges(folder, name), "top", "bottom")


def _graph_file(folder: Path, name: str) -> Path:
    path = Path(folder) / "graphs" / f"{name}.tsv.gz"
    if name in KONECT_NAMES and not path.exists():
        return path.with_name(f"download.tsv.{KONECT_NAMES[name]}.tar.bz2")
    return path


def _parse_case(row: dict[str, str]) -> Case:
    top, _, bottom = row["theta"].partition(",")
    return Case(
        row["tier"],
        row["graph"],
        int(row["k"]),
        (int(top), int(bottom)) if bottom else int(top),
        int(row["n_edges"]),
        row["proved"] == "yes",
        None if row["paper_seconds"] == "-" else float(row["paper_seconds"]),
    )
