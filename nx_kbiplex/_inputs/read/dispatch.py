"""Recognising a file's format, and calling its reader."""

from __future__ import annotations

import re
from typing import Any

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.read.adjacency import looks_like_adjacency, read_adjacency
from nx_kbiplex._inputs.read.baskets import read_baskets
from nx_kbiplex._inputs.read.delimited import delimited_table, long_cells_allowed
from nx_kbiplex._inputs.read.edgelist import read_edgelist
from nx_kbiplex._inputs.read.konect import read_konect
from nx_kbiplex._inputs.read.mtx import read_mtx
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.pajek import read_pajek
from nx_kbiplex._inputs.read.parquet import read_parquet
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.source import File, Source, is_zip, load
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._inputs.read.xlsx import read_xlsx

_GRAPH_READERS = {
    "adjacency": read_adjacency,
    "konect": read_konect,
    "mtx": read_mtx,
    "pajek": read_pajek,
}
_SIGNATURES = {
    "mtx": rb"^[ \t]*%+ ?MatrixMarket\b",
    "konect": rb"\A\s*% *(bip|sym|asym)([ \t]+[a-z-]+)?[ \t]*$",
    "pajek": rb"\A(?:\s*+[%#].*+)*+\s*\*(vertices\s+\d|network\b|partition\b)",
}
_SUFFIXES = {
    "mtx": "mtx",
    "paj": "pajek",
    "g": "adjacency",
    "basket": "baskets",
    "baskets": "baskets",
}
_OTHER_FORMATS = {
    "JSON": rb'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])',
    "XML or HTML": rb"(?i)\s*<(\?xml|!doctype|html|graphml|gexf)",
    "GML": rb"\s*(Creator .*\s*)?graph\s*\[",
    "a PDF document": rb"%PDF-",
    "a Git LFS pointer": rb"version https://git-lfs",
}


def read_source(source: Source, *arguments: Any, **keywords: Any) -> Reading:
    """Like `read_graph`, but also tell how the file was read."""
    options = ReadOptions(*arguments, **keywords)
    file = load(source)
    format = options.format or _binary_format(file)
    if format in ("parquet", "xlsx"):
        options.check_accepted_by(format)
        return (read_parquet if format == "parquet" else read_xlsx)(file.data, options)
    if is_zip(file.data):
        raise InputError(f"the file is a workbook, which cannot be read in the {format} format")
    text = Text(file.data, options.encoding)
    format = format or _text_format(text, file.name)
    del file
    options.check_accepted_by(format)
    if format in _GRAPH_READERS:
        return Reading(_GRAPH_READERS[format](text), format)
    with long_cells_allowed():
        table = delimited_table(text, options, ragged=format == "baskets")
        if format == "baskets":
            return Reading(read_baskets(table, options), format)
        return read_edgelist(table, options, format)


def _binary_format(file: File) -> str | None:
    if file.data.startswith(b"PAR1") and (file.data.endswith(b"PAR1") or b"\0" in file.data):
        return "parquet"
    return "xlsx" if is_zip(file.data) else None


def _text_format(text: Text, name: str) -> str:
    start = text.data[:65536]
    for other, signature in _OTHER_FORMATS.items():
        if re.match(signature, start):
            raise InputError(
                f"the file is {other}, which is not supported; save the edges as CSV, or load "
                "them yourself and use from_edgelist or from_networkx"
            )
    for format, signature in _SIGNATURES.items():
        if re.search(signature, start, re.I | re.M):
            return format
    stem, _, suffix = name.rpartition(".")
    # KONECT's files are known by their first line: "out.csv" is anybody's output.
    if stem and suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "adjacency" if looks_like_adjacency(text) else "edgelist"
