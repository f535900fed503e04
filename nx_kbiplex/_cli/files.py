"""The files that the command saves, checked before the search so that no result is lost."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from fnmatch import fnmatch
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from nx_kbiplex._cli.console import CommandError, complain, reason
from nx_kbiplex._cli.outcome import Outcome, as_json
from nx_kbiplex._cli.tables import Cells, as_delimited_file, as_workbook, node_rows, subtable_rows
from nx_kbiplex._draw import require_matplotlib

MAX_PANELS = 10
DOTS_PER_INCH = 150

Renderer = Callable[[Outcome], bytes]


class Destination(NamedTuple):
    flag: str
    path: Path
    render: Renderer

    def save(self, outcome: Outcome) -> None:
        self.path.write_bytes(self.render(outcome))


def plan_files(flags: Namespace) -> list[Destination]:
    """The files to save, each known to be writable. Nothing on disk changes."""
    wanted: list[tuple[str, str, Callable[[str], Renderer]]] = []
    if flags.output not in (None, "-"):
        wanted.append(("--output", flags.output, _output_renderer))
    if flags.plot is not None:
        wanted.append(("--plot", flags.plot, _plot_renderer))
    if flags.subtable is not None:
        wanted.append(("--subtable", flags.subtable, _subtable_renderer))
    planned: list[Destination] = []
    for flag, name, choose_renderer in wanted:
        path = Path(os.path.expanduser(name))
        if name in ("", "-") or name.endswith(("/", os.sep)) or os.path.isdir(path):
            raise CommandError(f"{flag} needs the name of a file, not {name!r}")
        if any(_is_input(path, file) for file in flags.files):
            raise CommandError(
                f"{flag} {name} would overwrite the input, or join its parts; choose another name"
            )
        for other in planned:
            if os.path.realpath(path) == os.path.realpath(other.path):
                raise CommandError(f"{other.flag} and {flag} name the same file; choose two names")
        if flags.all and path.suffix.lower() == ".xlsx":
            raise CommandError("--all cannot write .xlsx files as it goes; use .csv, .tsv or .json")
        render = choose_renderer(path.suffix.lower())
        try:
            _try_writing(path)
        except OSError as error:
            raise CommandError(f"cannot write {flag} {name}: {reason(error)}") from error
        planned.append(Destination(flag, path, render))
    return planned


def _is_input(path: Path, file: str) -> bool:
    """A file in a folder of parts, or one that fits their pattern, is or would become a part."""
    given, real = os.path.expanduser(file), Path(os.path.realpath(path))
    if os.path.isdir(given) and real.is_relative_to(os.path.realpath(given)):
        return True
    if not os.path.lexists(given) and fnmatch(os.path.abspath(path), os.path.abspath(given)):
        return True
    with contextlib.suppress(OSError, AttributeError):
        source = os.stat(sys.stdin.fileno() if file == "-" else os.path.expanduser(file))
        return path.is_file() and os.path.samestat(path.stat(), source)
    return False


def _try_writing(path: Path) -> None:
    existed = path.exists()
    if not path.is_fifo():  # opening a pipe would wait for its reader, and closing it end the data
        path.open("ab").close()
    if not existed:
        path.resolve().unlink()


def _renderer(flag: str, renderers: dict[str, Renderer], suffix: str) -> Renderer:
    if suffix in ("", ".txt"):
        suffix = ".csv"
    if suffix not in renderers:
        raise CommandError(f"{flag} cannot write {suffix} files; use {', '.join(renderers)}")
    if suffix == ".xlsx" and find_spec("openpyxl") is None:
        raise CommandError("writing xlsx needs openpyxl: pip install 'nx-kbiplex[xlsx]'")
    return renderers[suffix]


def _tables(rows_of: Callable[[Outcome], list[Cells]]) -> dict[str, Renderer]:
    return {
        ".csv": lambda outcome: as_delimited_file(rows_of(outcome), ","),
        ".tsv": lambda outcome: as_delimited_file(rows_of(outcome), "\t"),
        ".xlsx": lambda outcome: as_workbook(rows_of(outcome)),
    }


def _output_renderer(suffix: str) -> Renderer:
    renderers = _tables(lambda outcome: node_rows(outcome.found))
    renderers[".json"] = lambda outcome: as_json(outcome).encode()
    return _renderer("--output", renderers, suffix)


def _subtable_renderer(suffix: str) -> Renderer:
    def rows_of(outcome: Outcome) -> list[Cells]:
        assert outcome.reading is not None and outcome.reading.subtable is not None
        n_labels = 2 if outcome.reading.columns else 1
        return subtable_rows(outcome.reading.subtable(*outcome.biplexes[0]), n_labels)

    return _renderer("--subtable", _tables(rows_of), suffix)


def _plot_renderer(suffix: str) -> Renderer:
    try:
        require_matplotlib()
    except ImportError as error:
        raise CommandError(str(error)) from error
    from matplotlib.figure import Figure

    format = suffix.lstrip(".") or "png"
    trial = Figure(figsize=(1, 1))
    trial.text(0, 0, "trial")  # some formats need other programs, but only to set text
    try:
        trial.savefig(io.BytesIO(), format=format)
    except (OSError, RuntimeError, ValueError, KeyError) as error:
        raise CommandError(f"--plot cannot write {suffix} files; use .png, .svg or .pdf") from error
    return partial(_picture, format)


def _picture(format: str, outcome: Outcome) -> bytes:
    from nx_kbiplex._draw.figures import draw_stacked

    assert outcome.reading is not None
    biplexes = outcome.found or outcome.biplexes
    if len(biplexes) > MAX_PANELS:
        complain(f"the picture shows the first {MAX_PANELS} of {len(biplexes):,} biplexes")
    content = io.BytesIO()
    figure = draw_stacked(outcome.reading.graph, biplexes[:MAX_PANELS])
    figure.savefig(content, format=format, dpi=DOTS_PER_INCH, bbox_inches="tight")
    return content.getvalue()
