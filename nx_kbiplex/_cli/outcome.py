"""What a run of the command has found out, and its JSON form."""

from __future__ import annotations

import json
import math
from argparse import Namespace
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nx_kbiplex._cli.pages import Page
from nx_kbiplex._cli.phrases import Runs, in_turns, run_starts
from nx_kbiplex._inputs.read.layout import Layout, Reading, Role
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex, missing_in_order, nothing_yet
from nx_kbiplex._wording import in_order
from nx_kbiplex.solver.adjacency import Ids

NONE_QUALIFIES = replace(nothing_yet(0), optimal=True)


@dataclass
class Outcome:
    flags: Namespace
    options: Options
    reading: Reading | None = None  # None if Ctrl-C came first
    # Never empty: an empty biplex stands for no answer, and says whether that is proved.
    biplexes: list[Biplex] = field(default_factory=lambda: [nothing_yet(0)])
    interrupted: bool = False
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # those of the warnings that reading gave
    n_listed: int = 0  # by --all, which keeps none of them

    @property
    def found(self) -> list[Biplex]:
        return [biplex for biplex in self.biplexes if biplex]

    @property
    def optimal(self) -> bool:
        """Whether all is proved: a list that was cut short ends with an unproved biplex."""
        return all(biplex.optimal for biplex in self.biplexes)


def as_json(outcome: Outcome) -> str:
    """One object on one line, in ASCII, which any terminal can show."""
    biplexes = [_fields(biplex) for biplex in outcome.biplexes]
    if outcome.reading is None:
        biplexes[0]["upper_bound"] = None
    if outcome.flags.count is None and not outcome.flags.all:
        content = biplexes[0]
    else:
        found = [fields for fields in biplexes if fields["n_edges"]]
        content = {"biplexes": found, "optimal": outcome.optimal}
    return _encode(content | _about_the_run(outcome)) + "\n"


# The object of a list, in pieces, with a line for each biplex.
JSON_OPENING = '{"biplexes": ['


def json_entries(page: Page) -> str:
    """As `_fields` has them."""
    roster, ones = page.roster, np.ones(len(page.numbers), dtype=np.intp)
    sizes, size_of_each = np.unique(page.n_edges, return_inverse=True)

    def text(pattern: str) -> Runs:
        """In the pattern, # stands for the number of edges."""
        texts = (pattern.replace("#", str(size)) for size in sizes.tolist())
        return roster.phrases.add(texts)[size_of_each], ones

    def labels(places: Ids, lengths: Ids, before: str = "", after: str = "") -> Runs:
        numbers = roster.worded(_json_label, ", " + before, after)[places]
        firsts = run_starts(lengths)
        numbers[firsts] = roster.worded(_json_label, before, after)[places[firsts]]
        return numbers, lengths

    top, bottom = page.pairs()
    ends = labels(top, page.n_missing, "[", ", ")[0], roster.worded(_json_label, "", "]")[bottom]
    numbers = in_turns(
        text(',\n{"top": ['),
        labels(*page.side(0)),
        text('], "bottom": ['),
        labels(*page.side(1)),
        text('], "nodes": ['),
        labels(*page.nodes()),
        text('], "n_edges": #, "score": #, "missing_edges": ['),
        (np.column_stack(ends).ravel(), 2 * page.n_missing),
        text('], "optimal": true, "upper_bound": #, "stats": '),
        (roster.phrases.add([_encode(page.stats) + "}"]).repeat(len(ones)), ones),
    )
    return roster.phrases.join(numbers).removeprefix("," if page.numbers[0] == 1 else "")


def _json_label(label: Hashable) -> str:
    return _encode(_label(label))


def json_closing(outcome: Outcome) -> str:
    rest = _encode({"optimal": outcome.optimal, **_about_the_run(outcome)})
    return f"\n], {rest.removeprefix('{')}\n"


def _about_the_run(outcome: Outcome) -> dict[str, Any]:
    return {
        "interrupted": outcome.interrupted,
        "input": outcome.reading and _input_fields(outcome.flags.file, outcome.reading),
        "layout": outcome.reading and _layout_fields(outcome.reading.layout),
        "doubts": outcome.doubts,
        "warnings": outcome.warnings,
    }


def _fields(biplex: Biplex) -> dict[str, Any]:
    return {
        "top": list(map(_label, in_order(biplex.top))),
        "bottom": list(map(_label, in_order(biplex.bottom))),
        "nodes": list(map(_label, in_order(biplex.nodes))),
        "n_edges": biplex.n_edges,
        "score": biplex.score,
        "missing_edges": [list(map(_label, pair)) for pair in missing_in_order(biplex)],
        "optimal": biplex.optimal,
        "upper_bound": biplex.upper_bound,
        "stats": biplex.stats,
    }


def _input_fields(file: str | list[str], reading: Reading) -> dict[str, Any]:
    sizes = {name: getattr(reading.graph, name) for name in ("n_top", "n_bottom", "n_edges")}
    if reading.graph._min_degree:
        sizes |= {
            "n_rows": reading.n_rows,
            "n_parts": reading.n_parts,
            "min_degree": reading.graph._min_degree,
        }
    return {"file": file, "format": reading.format, "columns": reading.columns, **sizes}


def _layout_fields(layout: Layout | None) -> dict[str, Any] | None:
    if layout is None:
        return None

    def titles(*roles: Role) -> list[str | int]:
        return list(map(layout.name_of, layout.positions(*roles)))

    return {
        "shape": layout.shape,
        "known_as": layout.known_as,
        "delimiter": layout.delimiter,
        "header": layout.names,
        "header_row": layout.header_row,
        "label_columns": titles(Role.LABEL, Role.TOP),
        "data_columns": titles(Role.DATA, Role.BOTTOM, Role.VALUE),
        "skipped_columns": list(map(layout.name_of, layout.left_out)),
    }


def _label(label: Hashable) -> object:
    is_number = isinstance(label, int) or (isinstance(label, float) and math.isfinite(label))
    return label if is_number else str(label)


def _plain(value: Any) -> object:
    """NumPy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else str(value)


_encode = json.JSONEncoder(default=_plain).encode
