"""`read_graph`: from a file to its format, and from a table through its layout to the graph."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, warn
from nx_kbiplex._inputs.large.cores import Degrees, core_of
from nx_kbiplex._inputs.large.effort import Effort
from nx_kbiplex._inputs.read.formats import SHAPES, adjacency, arrays, arrow, cxt, jsonl, konect
from nx_kbiplex._inputs.read.formats.arff import read_arff
from nx_kbiplex._inputs.read.formats.mtx import read_mtx
from nx_kbiplex._inputs.read.formats.networkx_files import read_by_networkx
from nx_kbiplex._inputs.read.formats.pajek import read_pajek
from nx_kbiplex._inputs.read.formats.signatures import binary_format, text_format
from nx_kbiplex._inputs.read.formats.xlsx import read_xlsx
from nx_kbiplex._inputs.read.layout import Reading
from nx_kbiplex._inputs.read.options import AS_EDGES, ReadOptions
from nx_kbiplex._inputs.read.parse.edges import graph_of_pairs, read_pairs, rows_within
from nx_kbiplex._inputs.read.parse.lists import read_lists
from nx_kbiplex._inputs.read.parse.matrix import read_matrix
from nx_kbiplex._inputs.read.parts import Parts, Source, find_parts
from nx_kbiplex._inputs.read.pieces import table_in_pieces
from nx_kbiplex._inputs.read.sniff.dialect import delimited_table
from nx_kbiplex._inputs.read.sniff.first_row import settle_first_row
from nx_kbiplex._inputs.read.sniff.steps import sniff
from nx_kbiplex._inputs.read.source import MAX_BYTES, load, naming, opened
from nx_kbiplex._inputs.read.table import Table
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._inputs.shared_ids import Hints, settle_ids

STREAMED_FROM_BYTES = 2**26
_USUAL_COMPRESSION = 8

_Content = BipartiteGraph | Reading | Table
_BINARY_READERS: dict[str, Callable[[bytes, ReadOptions], _Content]] = {
    "xlsx": read_xlsx,
    "feather": lambda data, _: arrow.read_feather(data),
    **{format: partial(arrays.read_arrays, format=format) for format in ("npy", "npz")},
}
_TEXT_READERS: dict[str, Callable[[Text], _Content]] = {
    "jsonl": jsonl.read_jsonl,
    "adjacency": adjacency.read_adjacency,
    "konect": konect.read_konect,
    "pajek": read_pajek,
    "cxt": cxt.read_cxt,
    **{f: partial(read_by_networkx, format=f) for f in ("graphml", "gml", "gexf", "multiline")},
}


def read_graph(
    path: Source,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    *,
    ids: str | None = None,
    cells: str | None = None,
    missing: object = None,
    header: bool | None = None,
    delimiter: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    encoding: str | None = None,
    sheet: str | None = None,
    index_col: str | int | bool | None = None,
    skip_columns: Iterable[str | int] | None = None,
    min_degree: int | tuple[int, int] | None = None,
) -> BipartiteGraph:
    """Read a bipartite graph from a file, or from the parts of an edge list.

    Most files need no options. Where a file can be read in two ways, a warning or an error names
    the option that settles it. Ids in delimited files and workbooks are strings, as written.

    Parameters
    ----------
    path : str, path-like, open file or list of paths
        The file, which may be compressed with gzip, bzip2 or xz, or be in a zip or tar archive.
        A folder, a pattern such as ``"data/*.csv"``, a list or an archive may hold the parts of one
        edge list, in Parquet or delimited text.
    format : str, optional
        What the rows of a table are: "edgelist", "matrix", "lists" (a node, then its neighbours)
        or "baskets". Or the kind of file: "xlsx", "parquet", "feather", "jsonl", "npy", "npz",
        "mtx", "konect", "pajek", "adjacency" (FastBB's ``.g``), "cxt", "graphml", "gml", "gexf" or
        "multiline" (NetworkX's multiline adjacency list). By default both are recognised.
    columns : two or three of str or int, optional
        The top and the bottom column of an edge list, by name or by position from 0. By default,
        the first two that hold ids, and not row numbers, ratings or dates. A third names a column
        of values, and `cells` then says which rows are edges.
    ids : {"separate", "shared"}, optional
        Whether each column has its own ids, or the pairs are one graph's edges in either order.
        By default they are separate, unless the file shows otherwise.
    cells : {"nonzero", "present"}, optional
        Which cells of a matrix are edges: the numbers other than zero, or all that are not missing.
    missing : value or list of values, optional
        What else stands for a missing value in a matrix, besides an empty cell, NA and NaN.
        Without `columns`, giving this or `cells` says that the file is a matrix.
    header : bool, optional
        Whether the first row of a table names its columns.
    delimiter : str, optional
        What separates cells. " " stands for any run of spaces and tabs.
    comment : str, optional
        The text that starts a comment line, or "" if there are no comments.
    skip_rows : int, default 0
        How many lines to ignore at the top of a table.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    sheet : str, optional
        The name of the sheet to read from a workbook.
    index_col : str, int or False, optional
        The column that labels a matrix's rows, by name or by position from 0. With False, the rows
        are numbered from 0. By default, the first column if it looks like names or ids.
    skip_columns : list of str or int, optional
        The columns of a matrix that are not data, such as ids and notes. An empty list says that
        there are none. Giving this or `index_col` says that the file is a matrix.
    min_degree : int or (int, int), optional
        Keep only the largest subgraph in which every node, or every top and every bottom node,
        has this many neighbours. That saves memory, and loses no answer to a search whose
        ``theta - k`` is at least as large. Other searches of the graph are refused.

    Returns
    -------
    BipartiteGraph

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is damaged, ambiguous or too large, or if its parts disagree.
    MemoryError
        If an edge list needs more memory than is free.
    ImportError
        If its format needs the ``parquet`` or ``xlsx`` extra, or SciPy.

    Examples
    --------
    >>> import io
    >>> from nx_kbiplex import read_graph
    >>> read_graph(io.StringIO("user,item,rating\\nann,007,5\\nann,7,3\\nbob,7,4\\n"))
    BipartiteGraph(n_top=2, n_bottom=2, n_edges=3)
    """
    given = {name: value for name, value in locals().items() if name != "path"}
    return read_source(path, ReadOptions(**given)).graph


def read_source(
    source: Source,
    options: ReadOptions,
    effort: Effort | None = None,
    degrees_if_large: Degrees | None = None,
) -> Reading:
    """Like `read_graph`, but also tell how the source was read.

    ``degrees_if_large`` is the ``min_degree`` for parts, and for a file too large to hold at once.
    """
    effort = effort or Effort()
    with ExitStack() as stack:
        parts = find_parts(source, stack)
        if degrees_if_large and (parts.files[1:] or parts.files[0].size > MAX_BYTES):
            options = replace(options, min_degree=degrees_if_large)
        content, format, options = _open(parts, options)
        if isinstance(content, Table):
            with content.guard():
                content = _read_table(content, options, effort)
    reading = content if isinstance(content, Reading) else Reading(content)
    graph = reading.graph
    if reading.subtable and options.ids == "shared":  # a graph's square adjacency matrix
        graph = settle_ids(graph, "shared", Hints())
        graph._numbered_from = reading.graph._numbered_from
    graph = graph if graph._min_degree else core_of(graph, options.min_degree, effort)
    if parts.files[1:]:  # an archive's parts can no longer be opened
        reading = reading._replace(subtable=None)
    return reading._replace(graph=graph, format=reading.format or format, n_parts=len(parts.files))


def _open(parts: Parts, options: ReadOptions) -> tuple[_Content, str, ReadOptions]:
    """The content, its format, and the options with any shape that the file declares."""
    shape = options.format if options.format in SHAPES else None
    given, first = None if shape else options.format, parts.files[0]
    with naming(first, len(parts.files) > 1):
        found = binary_format(first)
    if (format := given or found) == "parquet":
        options.check_accepted_by(format)
        return arrow.read_parquet(parts.files), format, options
    if table := _edge_list_in_pieces(parts, options, is_text=not found):
        return table, "edgelist", options
    if format in _BINARY_READERS:
        options.check_accepted_by(format)
        return _BINARY_READERS[format](load(first), options), format, options
    if found:
        raise InputError(f"the file is {found}, which cannot be read in the {format} format")
    text = Text(load(first), options.encoding)
    format = given or text_format(text, first.name, shape)
    if format == "mtx" or format in _TEXT_READERS:
        options.check_accepted_by(format)
        content = read_mtx(text, options) if format == "mtx" else _TEXT_READERS[format](text)
        return content, format, options
    if format in SHAPES and options.shape is None:
        options = replace(options, format=format)
    options.check_accepted_by("text")
    is_declared = format == "arff" and not options.describes_the_text
    return read_arff(text) if is_declared else delimited_table(text, options), "edgelist", options


def _edge_list_in_pieces(parts: Parts, options: ReadOptions, *, is_text: bool) -> Table | None:
    """Parts, or one large edge list. Anything else is read at once, and raises its errors then."""
    part, *others = parts.files
    other = options.shape if options.format in (None, "csv", "tsv") else options.format
    if others or part.keys:
        if other not in (None, "edgelist"):
            raise InputError(f"the {other} format is not read in parts")
        options.check_accepted_by("text")
        return table_in_pieces(parts, options)
    with opened(part) as file:
        size = part.size * (_USUAL_COMPRESSION if file.is_compressed else 1)
    if size < STREAMED_FROM_BYTES or not is_text or other not in (None, "edgelist"):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # they come again when the rows are read
            options.check_accepted_by("text")
            table = table_in_pieces(parts, options)
            with table.guard():
                table.layout = sniff(table, options)
    except InputError:
        if part.size > MAX_BYTES:
            raise
        return None
    return table if table.layout.shape == "edgelist" else None


def _read_table(table: Table, options: ReadOptions, effort: Effort) -> Reading:
    layout = table.layout or sniff(table, options)
    if layout.shape == "edgelist":
        pairs = read_pairs(table, layout, effort)
        if layout.is_first_row_open and settle_first_row(layout, *pairs.sides):
            pairs.keep(slice(1, None))
        reading = graph_of_pairs(pairs, layout, options, effort)
        if reading.graph._sides_named and not table.pieces:
            reading = reading._replace(subtable=partial(rows_within, table, layout))
    elif table.pieces:
        raise InputError(
            f"the parts look like {layout.shape}, which is not read in parts; {AS_EDGES}"
        )
    elif layout.shape == "matrix":
        reading = read_matrix(table, layout, is_guessed=options.shape is None)
    else:
        reading = Reading(read_lists(table, layout, options.ids), layout.shape, layout)
    for doubt in layout.doubts:
        warn(doubt)
    return reading
