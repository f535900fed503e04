"""Reading a table of text cells in the shape that the options give, or that it shows."""

from __future__ import annotations

from nx_kbiplex._input_errors import InputError, option
from nx_kbiplex._inputs.read.options import ReadOptions
from nx_kbiplex._inputs.read.parse.edges import read_edgelist
from nx_kbiplex._inputs.read.parse.lists import read_baskets, read_lists
from nx_kbiplex._inputs.read.parse.matrix import read_matrix
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._inputs.read.sniff.grid import find_grid
from nx_kbiplex._inputs.read.sniff.shape import recognise_shape
from nx_kbiplex._inputs.read.table import Table


def read_table(table: Table, options: ReadOptions, format: str) -> Reading:
    """``format`` is what an edge list in this table is called."""
    shape = options.shape or recognise_shape(table, options)
    is_unchecked = options.format == "edgelist" and not options.columns
    if is_unchecked and recognise_shape(table, options, may_be_ragged=False) == "matrix":
        raise InputError(
            f"the table looks like a matrix, which {option('format', 'matrix')} reads; "
            f"if each row is one edge, name its two columns in {option('columns')}"
        )
    if shape == "matrix":
        return read_matrix(table, find_grid(table, options), options)
    if shape == "edgelist":
        return read_edgelist(table, options, format)
    return (read_lists if shape == "lists" else read_baskets)(table, options)
