"""A biplex as HTML, for notebooks."""

from __future__ import annotations

from collections.abc import Hashable
from html import escape
from typing import TYPE_CHECKING

from nx_kbiplex._wording import (
    SIDE_NAMES,
    in_order,
    label_text,
    missing_in_order,
    proof_of,
    size_of,
)

if TYPE_CHECKING:
    from nx_kbiplex._result import Biplex

MAX_LISTED = 20
_CELL_STYLE = 'style="text-align: left; vertical-align: top"'


def biplex_html(biplex: Biplex) -> str:
    rows = [
        _row(name, [_label(label) for label in in_order(side)[:MAX_LISTED]], len(side))
        for name, side in zip(SIDE_NAMES, biplex, strict=True)
    ]
    pairs = missing_in_order(biplex)
    shown = [f"{_label(top)}&ndash;{_label(bottom)}" for top, bottom in pairs[:MAX_LISTED]]
    rows.append(_row("missing", shown, len(pairs)))
    table = f"<table>{''.join(rows)}</table>" if biplex else ""
    return f"<div><p><strong>{size_of(biplex)}</strong> ({proof_of(biplex)})</p>{table}</div>"


def _row(name: str, shown: list[str], total: int) -> str:
    if not total:
        return ""
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return f"<tr><th {_CELL_STYLE}>{name}</th><td {_CELL_STYLE}>{', '.join(shown)}{more}</td></tr>"


def _label(label: Hashable) -> str:
    # Notebooks typeset $...$ everywhere but in code, and dir isolates right-to-left text.
    return f'<code dir="auto">{escape(label_text(label))}</code>'
