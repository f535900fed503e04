"""The benchmark data folder: ``cases.tsv`` and ``graphs/NAME.tsv.gz``."""

from __future__ import annotations

import csv
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import nx_kbiplex


class Case(NamedTuple):
    tier: str
    graph: str
    k: int
    theta: int
    n_edges: int  # the optimum if proved, else the best size known
    proved: bool
    paper_seconds: float | None

    @property
    def name(self) -> str:
        return f"{self.graph}:{self.k}:{self.theta}"


def read_cases(folder: Path) -> list[Case]:
    with open(Path(folder) / "cases.tsv", newline="", encoding="utf-8") as file:
        return [
            Case(
                row["tier"],
                row["graph"],
                int(row["k"]),
                int(row["theta"]),
                int(row["n_edges"]),
                row["proved"] == "yes",
                None if row["paper_seconds"] == "-" else float(row["paper_seconds"]),
            )
            for row in csv.DictReader(file, delimiter="\t")
        ]


def load_edges(folder: Path, name: str) -> pd.DataFrame:
    """The integer columns ``top`` and ``bottom``."""
    path = Path(folder) / "graphs" / f"{name}.tsv.gz"
    return pd.read_csv(path, sep="\t", names=["top", "bottom"])


@lru_cache(maxsize=1)
def load_graph(folder: Path, name: str) -> nx_kbiplex.BipartiteGraph:
    return nx_kbiplex.from_edgelist(load_edges(folder, name), "top", "bottom")
