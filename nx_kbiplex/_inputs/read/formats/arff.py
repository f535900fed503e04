"""Weka's ARFF: a line that names each column, and then the rows, in which "?" is a gap."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import repeat

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.cells import Row
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.table import TOO_SMALL, Table
from nx_kbiplex._inputs.read.text import Text

_START = re.compile(rb"(?i)(?:\s*+%.*+)*+\s*@relation\b.*(?:\s*+%.*+)*+\s*@attribute\s")
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
# Commas and spaces both separate values. A comment, or a row's weight in braces, may follow them.
_VALUE = re.compile(rf"%.*|\{{[^,]*\}}|({_QUOTED}|[^\s,]+)")
_SPECIAL = re.compile(r"['\"%{]")


def is_arff(text: Text) -> bool:
    return _START.match(text.data) is not None


def read_arff(text: Text) -> Table:
    names: Row = []
    for start, line in text.content():  # noqa: B007
        if line.lower().startswith("@data"):
            break
        if attribute := _ATTRIBUTE.match(line):
            if attribute[2].lower().startswith("relational"):
                raise _unsupported("relational attributes")
            names.append(_unquoted(attribute[1]))
    else:
        raise InputError("the ARFF file has no line '@data', so it may be cut short")
    if len(names) < 2:
        raise InputError(TOO_SMALL)

    def rows() -> Iterator[Row]:
        yield from repeat([], start)
        for number, line in enumerate(map(str.strip, text.lines(start)), start + 1):
            if line.startswith("{"):
                raise _unsupported("sparse rows")
            cells = _split(line, len(names))
            if len(cells) not in (0, len(names)):
                raise bad_line(number, line, f"{len(names):,} values, one for each attribute")
            yield cells

    return Table(rows, start=start, delimiter=",", names=names)


def _split(line: str, width: int) -> Row:
    cells = line.split(",")
    if len(cells) == width and not _SPECIAL.search(line):
        return ["" if cell == "?" else cell for cell in map(str.strip, cells)]
    return ["" if cell == "?" else _unquoted(cell) for cell in _VALUE.findall(line) if cell]


def _unquoted(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] in "'\""
    return re.sub(r"\\([\\'\"%])", r"\1", word[1:-1]) if is_quoted else word


def _unsupported(what: str) -> InputError:
    return InputError(f"the ARFF file has {what}, which are not supported; save it as CSV in Weka")
