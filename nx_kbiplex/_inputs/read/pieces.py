"""Delimited text that comes in pieces: several parts, or a large file a stretch at a time.

The sniffer sees the pieces end to end, like joined files. Each later part must then agree with
what it decided.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, repeat

from nx_kbiplex._input_errors import InputError, listing, option, warn
from nx_kbiplex._inputs.cells import Row, filled, is_number
from nx_kbiplex._inputs.column_names import is_column_name
from nx_kbiplex._inputs.read.formats.signatures import binary_format, text_format
from nx_kbiplex._inputs.read.layout import Layout, plain_name
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parts import Parts
from nx_kbiplex._inputs.read.sniff.dialect import delimited_table
from nx_kbiplex._inputs.read.sniff.header import find_header, without_dated_title
from nx_kbiplex._inputs.read.sniff.top_rows import MAX_TITLE_ROWS
from nx_kbiplex._inputs.read.source import naming
from nx_kbiplex._inputs.read.table import Piece, Table
from nx_kbiplex._inputs.read.text import stretches

STRETCH_BYTES = 2**24
_SAMPLE_BYTES = 2**20


def table_in_pieces(parts: Parts, options: ReadOptions) -> Table:
    if (first := next(_pieces(parts, options, _SAMPLE_BYTES), None)) is None:
        raise InputError("every part is empty")
    options = replace(options, delimiter=first.table.delimiter)
    names, header = [key for key, _ in first.part.keys], filled(_first_row(first.table))
    is_named = len(header) == 1 and (is_column_name(header[0]) or header[0] in options.names)
    if names and not (is_named or options.header) and options.header is not False:
        header = filled(_own_layout(first.table, options).names or [])
    header = [] if options.header is False else header

    def rows() -> Iterator[Row]:
        for piece in _pieces(parts, options, _SAMPLE_BYTES):
            with piece.guard():
                _check_width(piece, first)
                yield from repeat([], piece.start)
                for row in islice(piece.rows(), piece.start, None):
                    is_header = names and filled(map(str.strip, row[: -len(names)])) == header
                    yield [*row[: -len(names)], *names] if is_header else row

    def pieces(layout: Layout) -> Iterator[Piece]:
        width, headless = layout.width - len(names), []
        if len(parts.files) > 1 and not (parts.were_named or layout.names or parts.have_like_names):
            raise InputError(
                f"there are several files ({listing([part.path for part in parts.files])}), and "
                "nothing shows them to be one table's parts; pass one of them, or a list of all"
            )
        for piece in _pieces(parts, options, STRETCH_BYTES):
            if not piece.n_lines_before:
                with piece.guard():
                    start = _data_start(piece.table, layout, width, options)
                headless += [piece.part.path] * (start is None)
                is_first = piece.part is first.part and (start is None or not layout.names)
                piece = piece._replace(start=layout.start if is_first else start or piece.start)
            yield piece
        if layout.header_row and headless:
            warn(f"{listing(headless)} had no header, so the first part's columns were assumed")

    return replace(first.table, rows=rows, plain=None, pieces=pieces)


def _pieces(parts: Parts, options: ReadOptions, n_bytes: int) -> Iterator[Piece]:
    is_several, delimiter = len(parts.files) > 1, options.delimiter
    for part in parts.files:
        with naming(part, is_several):
            if binary_format(part):
                raise InputError("the parts must all be Parquet, or all be delimited text")
            for n_lines, text in stretches(part, options.encoding, n_bytes):
                is_told = n_lines or options.format in ("csv", "tsv")
                format = None if is_told else text_format(text, part.name, options.format)
                if format not in (None, "edgelist"):
                    raise InputError(f"it is {format}; only plain edge lists are read in parts")
                later = replace(options, skip_rows=0, delimiter=delimiter)
                with naming(part, False, n_lines):
                    table = delimited_table(text, later if n_lines else options)
                delimiter = table.delimiter
                with table.guard():
                    is_blank = not table.sample
                    table = table if n_lines else without_dated_title(table)
                if not is_blank:
                    yield Piece(table, part, is_several, n_lines, table.start)


def _check_width(piece: Piece, first: Piece) -> None:
    """Before the sniffer takes rows of two lengths for some other format."""
    own, expected = ([*map(len, each.table.sample.values())] for each in (piece, first))
    if not piece.n_lines_before and own[1:] and expected[1:] and {*own}.isdisjoint(expected):
        raise _other_width(own[-1], expected[-1])


def _other_width(own: int, expected: int) -> InputError:
    return InputError(f"it has {own} columns, and the rest of the table has {expected}")


def _first_row(table: Table) -> Row:
    return next(iter(table.sample.values()))


def _own_layout(table: Table, options: ReadOptions) -> Layout:
    try:
        return find_header(table, options, "edgelist", None)
    except InputError:  # only a header
        *_, (position, row) = table.sample.items()
        return Layout("edgelist", options.cell_rule(), None, position + 1, len(row), [], row)


def _data_start(table: Table, layout: Layout, width: int, options: ReadOptions) -> int | None:
    """The position of the row below a part's header, if it has one."""
    first = filled((layout.names or layout.sample[0])[:width])
    for position, row in islice(table.sample.items(), MAX_TITLE_ROWS if layout.names else 0):
        if list(map(plain_name, filled(row))) == list(map(plain_name, first)):
            return position + 1
    own, row = _own_layout(table, options), filled(_first_row(table))
    may_be_names = bool(layout.names) or (layout.is_first_row_open and not any(map(is_number, row)))
    is_reordered = may_be_names and row != first and sorted(row) == sorted(first)
    if is_reordered or (own.names and filled(own.names) != first):
        expected = f"has {listing(first)}" if layout.names or is_reordered else "has no header"
        raise InputError(
            f"its columns are {listing(own.names or row)}, and the rest of the table {expected}; "
            f"pass only the files of one table, or {option('header', False)} if none has a header"
        )
    if width not in map(len, own.sample or [row]) and own.width != width:
        raise _other_width(own.width, width)
    return own.start if own.names else None
