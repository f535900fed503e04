"""The command's flags."""

from __future__ import annotations

import argparse
import csv
import os
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NoReturn

from _nx_kbiplex import __version__
from nx_kbiplex._cli.console import CommandError
from nx_kbiplex._inputs.read.formats import FORMATS

READ_OPTIONS = (
    "format",
    "columns",
    "ids",
    "cells",
    "missing",
    "header",
    "delimiter",
    "comment",
    "skip_rows",
    "encoding",
    "sheet",
    "index_col",
    "skip_columns",
)

_DESCRIPTION = """\
Find the largest k-biplex in a bipartite graph: two sets of nodes in which
each node is adjacent to all but at most k nodes of the other set."""

_EXAMPLES = """\
examples:
  kbiplex reviews.csv -k 2 --theta 7 --plot ring.png
  kbiplex reviews.csv -k 1 --theta 5,3 --columns user,item --containing ann
  kbiplex reviews.csv -k 2 --theta 7 --count 5 --disjoint --output rings.csv
  kbiplex reviews.csv -k 1 --theta 9 --all --output every.csv
  kbiplex genes.csv -k 2,40 --objective nodes --time-limit 60
  kbiplex survey.csv -k 0 --theta 2 --cells present --subtable complete.csv

exit status: 0 done (also if nothing is found), 1 failed, 2 bad input, 130 Ctrl-C"""

# For each flag that takes a pair: what its two values look like when they come as two words.
_PAIR_WORDS = {
    **dict.fromkeys(("-k", "--k"), r"\d*\.?\d+%?"),
    **dict.fromkeys(("--theta", "--max-size"), r"\d+"),
    "--columns": r"[^-].*",
}
_DEFAULT_COUNT = 10


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise CommandError(f"{message}; see kbiplex --help")


def parse_flags(words: Sequence[str]) -> argparse.Namespace:
    if list(words) == ["--compile"]:
        return argparse.Namespace(compile=True)
    flags = make_parser().parse_args(_with_disjoint_joined(_with_pairs_joined(words)))
    if flags.compile:
        raise CommandError("--compile searches nothing, so give it no file and no other flag")
    if "-" in flags.files and flags.files[1:]:
        raise CommandError("standard input cannot be one of several parts")
    flags.file = flags.files if flags.files[1:] else flags.files[0]
    flags.disjoint = flags.disjoint == "both" or flags.disjoint
    if flags.all:
        _refuse_beside_all(flags)
    if flags.disjoint and flags.count is None:
        flags.count = _DEFAULT_COUNT
    if flags.subtable is not None and (flags.count or 1) > 1:
        raise CommandError("--subtable saves one biplex; leave out --count, or use --output")
    if flags.json and flags.output == "-":
        raise CommandError("--json and --output - both need standard output; choose one")
    return flags


def _refuse_beside_all(flags: argparse.Namespace) -> None:
    for name in ("count", "disjoint", "scheduler", "plot", "subtable"):
        if getattr(flags, name) is not None and getattr(flags, name) is not False:
            raise CommandError(f"--all does not go with --{name}; leave out one of them")
    if flags.objective != "edges":
        raise CommandError("--all lists every size in no order; use --objective with --count")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="kbiplex",
        usage="%(prog)s FILE -k K [--theta N] [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="the graph, or - for standard input; or a folder, a pattern or several parts",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    parser.add_argument(
        "--compile", action="store_true", help="on its own: compile now, so that no search waits"
    )
    for add_flags in (_add_question, _add_search, _add_reading, _add_writing):
        add_flags(parser)
    return parser


def _add_question(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to find").add_argument
    add(
        "-k",
        "--k",
        type=_misses,
        required=True,
        help="how many nodes each node may miss, or what share of the other side, such as 10%% "
        "or 0.1; or TOP,BOTTOM for the nodes of each side",
    )
    add(
        "--theta",
        type=_least_sizes,
        metavar="N",
        help="the fewest nodes on each side, or TOP,BOTTOM; at least 2k+1, which is the default",
    )
    add(
        "--objective",
        choices=("edges", "nodes", "balanced"),
        default="edges",
        help="the most edges (the default), the most nodes, or the largest square",
    )
    add(
        "--max-size",
        type=_sizes,
        metavar="N",
        help="the most nodes on each side, or TOP,BOTTOM; leave one out for no limit, as in 5,",
    )
    for suffix, kind in (("", "nodes"), ("-top", "top nodes"), ("-bottom", "bottom nodes")):
        add(
            f"--containing{suffix}",
            nargs="+",
            action="extend",
            default=[],
            metavar="NODE",
            help=f"{kind} that the answer must hold",
        )
    add("--count", type=int, metavar="N", help="find the N largest maximal biplexes")
    add(
        "--disjoint",
        nargs="?",
        choices=("both", "top", "bottom"),
        default=False,
        help=f"{_DEFAULT_COUNT} biplexes, or --count, that share no node, or none on one side",
    )
    add("--all", action="store_true", help="write every maximal biplex, as it is found")


def _add_search(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to search").add_argument
    add(
        "--method",
        choices=("auto", "dmbp", "heuristic"),
        default="auto",
        help="auto (the default) and dmbp are exact",
    )
    add(
        "--device", choices=("auto", "cpu", "gpu"), default="auto", help="where to reduce the graph"
    )
    add("--n-jobs", type=int, metavar="N", help="threads (default: every usable core)")
    add("--scheduler", metavar="ADDRESS", help="search on this dask.distributed cluster")
    add("--time-limit", type=float, metavar="SECONDS", help="then report the best so far")
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show the stage, best score and bound (default: on a terminal)",
    )


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how to read FILE (detected by default)").add_argument
    add("--format", help=", ".join(FORMATS))
    add(
        "--columns",
        type=_columns,
        metavar="TOP,BOTTOM[,VALUE]",
        help="an edge list's columns, by name or position from 0; --cells applies to VALUE",
    )
    add("--index-col", metavar="COLUMN", help="the column that labels the rows of a matrix")
    add(
        "--no-index-col",
        dest="index_col",
        action="store_const",
        const=False,
        help="number the rows of a matrix from 0",
    )
    add(
        "--skip-columns",
        type=_cells,
        action="extend",
        metavar="COLUMN,...",
        help="a matrix's columns that are not data, such as notes,1-4, or '' for none",
    )
    add(
        "--ids",
        choices=("separate", "shared"),
        help="each column has its own ids, or the pairs are one graph in either order",
    )
    add(
        "--cells",
        choices=("nonzero", "present"),
        help="which cells of a matrix are edges; present finds the largest complete sub-table",
    )
    add(
        "--missing",
        type=lambda text: _cells(text) or [""],
        action="extend",
        metavar="VALUE,...",
        help="what else marks a gap in a matrix, such as 99",
    )
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--delimiter", metavar="TEXT", help="what separates cells; also tab or space")
    add("--comment", metavar="TEXT", help="what starts a comment line, or '' for nothing")
    add("--skip-rows", type=int, default=0, metavar="N", help="lines to ignore at the top")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_writing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to write").add_argument
    add("--json", action="store_true", help="print one JSON object instead of the summary")
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="save the result as .csv, .tsv, .xlsx or .json; - prints the CSV",
    )
    add("--subtable", metavar="PATH", help="save the answer's part of the file: .csv, .tsv, .xlsx")
    add("--plot", metavar="PATH", help="save a picture, such as .png, .svg or .pdf")


def _with_pairs_joined(words: Sequence[str]) -> list[str]:
    """Accept ``--theta 3 5`` for ``--theta 3,5``. With nargs="+", the flag would swallow FILE."""
    joined = list(words)
    for i in reversed(range(len(joined) - 2)):
        flag, *pair = joined[i : i + 3]
        pattern = _PAIR_WORDS.get(flag)
        if flag in ("-k", "--k") and os.path.isfile(pair[1]):
            continue
        if pattern and "," not in pair[0] and all(re.fullmatch(pattern, word) for word in pair):
            if flag == "--columns":
                pair = ['"' + name.replace('"', '""') + '"' for name in pair]
            joined[i + 1 : i + 3] = [",".join(pair)]
    return joined


def _with_disjoint_joined(words: Sequence[str]) -> list[str]:
    """``--disjoint`` takes the next word only if that names a side, and so never takes FILE."""
    joined = list(words)
    for i, (word, following) in enumerate(zip(words, [*words[1:], ""], strict=False)):
        names_side = following in ("both", "top", "bottom") and not os.path.isfile(following)
        if word == "--disjoint" and not names_side:
            joined[i] = "--disjoint=both"
    return joined


def _misses(text: str) -> int | Decimal | tuple[int | Decimal, int | Decimal]:
    try:
        top, comma, bottom = text.partition(",")
        return (_count_or_share(top), _count_or_share(bottom)) if comma else _count_or_share(top)
    except (ValueError, ArithmeticError):
        message = f"expected a number such as 2, a share such as 10%, or a pair 1,3, not {text!r}"
        raise argparse.ArgumentTypeError(message) from None


def _count_or_share(text: str) -> int | Decimal:
    number = text.strip().removesuffix("%")
    if number != text.strip():
        return Decimal(number).scaleb(-2)
    return Decimal(number) if "." in number else int(number)


def _sizes(text: str) -> tuple[int | None, int | None]:
    match = re.fullmatch(r"\s*(\d{1,30})?\s*(?:([,x])\s*(\d{1,30})?\s*)?", text)
    if match is None or not (match[1] or match[3]):
        raise argparse.ArgumentTypeError(f"expected a size such as 7, or a pair 7,5, not {text!r}")
    top, bottom = (int(size) if size else None for size in (match[1], match[3]))
    return top, bottom if match[2] else top


def _least_sizes(text: str) -> tuple[int | None, int | None]:
    sizes = _sizes(text)
    if None in sizes:
        raise argparse.ArgumentTypeError(f"a pair needs both sizes, as in 7,5, not {text!r}")
    return sizes


def _cells(text: str) -> list[str]:
    """Values with commas between them, and quotes around any that holds a comma."""
    line = text.replace("\r", " ").replace("\n", " ")
    return next(csv.reader([line], skipinitialspace=True), [])


def _columns(text: str) -> list[str]:
    if len(names := _cells(text)) not in (2, 3):
        raise argparse.ArgumentTypeError(
            f"expected two columns, such as user,item, or three with a value, not {text!r}"
        )
    return names
