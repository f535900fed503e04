"""JSON lines: one object a row, or one list of values."""

from __future__ import annotations

import json
from typing import Any

from nx_kbiplex._input_errors import InputError
from nx_kbiplex._inputs.read.formats.numbered import bad_line
from nx_kbiplex._inputs.read.table import Table, table_in_memory
from nx_kbiplex._inputs.read.text import Text

# Each new key costs a cell in every row, so keys that are data would take quadratic memory.
_MAX_CELLS_PER_BYTE = 20


def read_jsonl(text: Text) -> Table:
    columns: dict[Any, list[Any]] = {}
    n_rows = 0
    for number, line in text.content():
        if line.startswith("//"):
            continue
        try:
            row = json.loads(line)
            fields = dict(enumerate(row)) if isinstance(row, list) else dict(row.items())
        except (ValueError, AttributeError, RecursionError) as error:
            if line in ("[", "{") or line.endswith(","):
                raise _not_lines() from error
            raise bad_line(number, line, "one JSON object") from error
        for key in fields:
            if key not in columns:
                columns[key] = [None] * n_rows
        for key, column in columns.items():
            column.append(fields.get(key))
        n_rows += 1
        if n_rows * len(columns) > _MAX_CELLS_PER_BYTE * len(text.data):
            raise InputError("the lines differ in their keys; write each edge with the same two")
    if n_rows == 1 and any(isinstance(column[0], dict | list) for column in columns.values()):
        raise _not_lines()
    return table_in_memory(list(map(str, columns)), [*columns.values()])


def _not_lines() -> InputError:
    return InputError(
        "the file is one JSON document, and only JSON lines are read; load it yourself and use "
        "from_edgelist or from_networkx"
    )
