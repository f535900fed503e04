"""From a file to the reader for its format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.read.delimited import delimited_table, long_cells_allowed
from nx_kbiplex._inputs.read.formats import SHAPES
from nx_kbiplex._inputs.read.formats.adjacency import read_adjacency
from nx_kbiplex._inputs.read.formats.arrays import read_arrays
from nx_kbiplex._inputs.read.formats.arrow import read_feather, read_parquet
from nx_kbiplex._inputs.read.formats.jsonl import read_jsonl
from nx_kbiplex._inputs.read.formats.konect import read_konect
from nx_kbiplex._inputs.read.formats.mtx import read_mtx
from nx_kbiplex._inputs.read.formats.networkx_files import read_by_networkx
from nx_kbiplex._inputs.read.formats.pajek import read_pajek
from nx_kbiplex._inputs.read.formats.signatures import (
    binary_format,
    is_networkx_adjlist,
    text_format,
)
from nx_kbiplex._inputs.read.formats.xlsx import read_xlsx
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.lists import read_lists
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.source import Source, load
from nx_kbiplex._inputs.read.tables import read_table
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids

_BINARY_READERS: dict[str, Callable[[bytes, ReadOptions], Reading]] = {
    "xlsx": read_xlsx,
    "parquet": read_parquet,
    "feather": read_feather,
    "npy": partial(read_arrays, format="npy"),
    "npz": partial(read_arrays, format="npz"),
}
_TEXT_READERS = {"mtx": read_mtx, "jsonl": read_jsonl}
# These take no options.
_GRAPH_READERS: dict[str, Callable[[Text], BipartiteGraph]] = {
    "adjacency": read_adjacency,
    "konect": read_konect,
    "pajek": read_pajek,
    **{f: partial(read_by_networkx, format=f) for f in ("graphml", "gml", "gexf", "multiline")},
}


def read_source(source: Source, *arguments: Any, **keywords: Any) -> Reading:
    """Like `read_graph`, but also tell how the file was read."""
    options = ReadOptions(*arguments, **keywords)
    reading = _read(source, options)
    if reading.subtable and options.ids == "shared":  # a graph's square adjacency matrix
        graph = settle_ids(reading.graph, "shared", Hints(), may_merge=True)
        graph._numbered_from = reading.graph._numbered_from
        return reading._replace(graph=graph)
    return reading


def _read(source: Source, options: ReadOptions) -> Reading:
    data, name = load(source)
    shape = options.format if options.format in SHAPES else None
    given, found = None if shape else options.format, binary_format(data)
    if (format := given or found) in _BINARY_READERS:
        options.check_accepted_by(format)
        return _BINARY_READERS[format](data, options)
    if found:
        raise InputError(f"the file is {found}, which cannot be read in the {format} format")
    text = Text(data, options.encoding)
    del data
    format = given or text_format(text, name, shape)
    if format in _TEXT_READERS:
        options.check_accepted_by(format)
        return _TEXT_READERS[format](text, options)
    if format in _GRAPH_READERS:
        options.check_accepted_by(format)
        return Reading(_GRAPH_READERS[format](text), format)
    if format in SHAPES and options.shape is None:
        options = replace(options, format=format)
    return _read_delimited(text, options)


def _read_delimited(text: Text, options: ReadOptions) -> Reading:
    options.check_accepted_by("text")
    is_ragged = options.shape in ("lists", "baskets")
    with long_cells_allowed():
        if options.shape == "lists" and is_networkx_adjlist(text):
            options = replace(options, comment="#", header=False)
            table = delimited_table(text, options, ragged=True)
            return read_lists(table, options, by_networkx=True)
        return read_table(delimited_table(text, options, ragged=is_ragged), options, "edgelist")
