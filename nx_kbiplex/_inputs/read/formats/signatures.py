"""Recognising the kind of a file, by its content and then by its name."""

from __future__ import annotations

import re
import zipfile

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.read.formats.adjacency import looks_like_adjacency
from nx_kbiplex._inputs.read.formats.arff import is_arff
from nx_kbiplex._inputs.read.formats.networkx_files import looks_like_multiline
from nx_kbiplex._inputs.read.source import Part, is_workbook, is_zip, opened
from nx_kbiplex._inputs.read.text import Text

_BINARY = {rb"(?s)PAR1.*\0": "parquet", b"ARROW1\0": "feather", b"\x93NUMPY": "npy"}
_XML_START = rb"\A\s*(?><!--(?s:.*?)-->\s*|<[?!][^>]*>\s*)*+"
_SIGNATURES = {
    "graphml": _XML_START + rb"<graphml\b",
    "gexf": _XML_START + rb"<gexf\b",
    "gml": rb"\A(?:\s*+(?:#|Creator\b|Version\b).*+)*+\s*graph\s*\[",
    "jsonl": rb"\A(?:\s*+[#/].*+)*+\s*"
    rb'(\{\s*"[^"\n]*"\s*:|\[\s*[\[{]|\[[^],\n]*,[^]\n]*\][ \t]*$)',
    "cxt": rb"\A\s*B[ \t]*\n\s*(.*\n)?\s*[0-9]+[ \t]*\n\s*[0-9]+[ \t]*\n",
    "mtx": rb"^[ \t]*%+ ?MatrixMarket\b",
    "konect": rb"\A\s*% *(bip|sym|asym)([ \t]+[a-z-]+)?[ \t]*$",
    "pajek": rb"\A(?:\s*+[%#].*+)*+\s*\*(vertices\s+\d|network\b|partition\b)",
}
_UNSUPPORTED = {
    "XML or HTML": rb"(?i)\s*<(\?xml|!doctype|html)",
    "a PDF document": rb"%PDF-",
    "in Genepop's format": rb"(?i)(.*\n){2,}?pop[ \t]*\n[^,\n]*,[ \t]+[0-9]{4,6}\s",
    "in the mzTab format": rb"(COM\t.*+\s++)*+MTD\tmzTab-version",
    "a Git LFS pointer": rb"version https://git-lfs",
}
# KONECT's files are known by their first line alone: "out.csv" is anybody's output.
_SUFFIXES = {
    "mtx": "mtx",
    "cxt": "cxt",
    "paj": "pajek",
    "g": "adjacency",
    "basket": "baskets",
    "baskets": "baskets",
    "adjlist": "lists",
    "rtab": "matrix",
}
# A shape says nothing of the kind of file, if that kind can hold the shape.
_TABLES = "matrix", "edgelist"
_SHAPES_HELD = {"mtx": ("matrix",), "multiline": ("lists",), "jsonl": _TABLES, "arff": _TABLES}


def binary_format(part: Part) -> str | None:
    with opened(part) as (stream, start, _):
        if is_zip(start):  # any other archive has been unpacked
            return "xlsx" if is_workbook(zipfile.ZipFile(stream).namelist()) else "npz"
    if part.name.endswith(".parquet") and not part.size:
        return "parquet"
    return next((format for magic, format in _BINARY.items() if re.match(magic, start)), None)


def text_format(text: Text, name: str, shape: str | None) -> str | None:
    """The format, or None for delimited text whose shape is still to be found."""
    start = text.data[:65536]
    signed = (f for f, signature in _SIGNATURES.items() if re.search(signature, start, re.I | re.M))
    format = "arff" if is_arff(text) else next(signed, None)  # its comments may outrun the start
    format = format or ("multiline" if looks_like_multiline(text) else None)
    if shape:
        return format if shape in _SHAPES_HELD.get(format or "", ()) else shape
    if format:
        return format
    for other, signature in _UNSUPPORTED.items():
        if re.match(signature, start):
            raise InputError(
                f"the file is {other}, which is not supported; save the edges as CSV, or load "
                "them yourself and use from_edgelist or from_networkx"
            )
    if is_networkx_adjlist(text):
        return "lists"
    stem, _, suffix = name.rpartition(".")
    if stem and suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "adjacency" if looks_like_adjacency(text) else None


def is_networkx_adjlist(text: Text) -> bool:
    """NetworkX heads an adjacency list with the command that wrote it, and the time."""
    return re.match(rb"\s*#.*\s+#\W{1,3}GMT\W{1,3}\w{3}\W", text.data) is not None
