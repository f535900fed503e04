"""The public function that reads a file."""

from __future__ import annotations

from collections.abc import Sequence

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._inputs.read.dispatch import read_source
from nx_kbiplex._inputs.read.source import Source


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
) -> BipartiteGraph:
    """Read a bipartite graph from a file, plain or compressed.

    Most files need no options. Where a file can be read in two ways, a warning or an error names
    the option that settles it. Ids in delimited files and workbooks are strings, as written.

    Parameters
    ----------
    path : str, path-like or open file
        The file, which may be compressed with gzip, bzip2 or xz, or be in a zip or tar archive.
    format : str, optional
        What the rows of a table are: "edgelist", "matrix", "lists" (a node, then its neighbours)
        or "baskets". Or the kind of file: "xlsx", "parquet", "feather", "jsonl", "npy", "npz",
        "mtx", "konect", "pajek", "adjacency" (FastBB's ``.g``), "graphml", "gml", "gexf" or
        "multiline" (NetworkX's multiline adjacency list). By default both are recognised.
    columns : pair of str or int, optional
        The top and the bottom column of an edge list, by name or by position from 0. By default,
        the first two that hold ids, and not row numbers, ratings or dates.
    ids : {"separate", "shared"}, optional
        Whether each column has its own ids, or the pairs are one graph's edges in either order.
        By default they are separate, unless the file shows otherwise.
    cells : {"nonzero", "present"}, optional
        Which cells of a matrix are edges: the numbers other than zero, or all that are not missing.
    missing : value or list of values, optional
        What else stands for a missing value in a matrix, besides an empty cell, NA and NaN.
        Giving this or `cells` says that the file is a matrix.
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

    Returns
    -------
    BipartiteGraph

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is damaged, ambiguous or too large.
    ImportError
        If its format needs the ``parquet`` or ``xlsx`` extra, or SciPy.

    Examples
    --------
    >>> import io
    >>> from nx_kbiplex import read_graph
    >>> read_graph(io.StringIO("user,item,rating\\nann,007,5\\nann,7,3\\nbob,7,4\\n"))
    BipartiteGraph(n_top=2, n_bottom=2, n_edges=3)
    """
    return read_source(
        path,
        format,
        columns,
        ids=ids,
        cells=cells,
        missing=missing,
        header=header,
        delimiter=delimiter,
        comment=comment,
        skip_rows=skip_rows,
        encoding=encoding,
        sheet=sheet,
    ).graph
