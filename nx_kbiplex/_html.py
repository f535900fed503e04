"""A biplex as HTML, for notebooks."""

from __future__ import annotations

from collections.abc import Hashable
from html import escape

from nx_kbiplex._wording import SIDE_NAMES, label_text

MAX_LISTED = 20
_CELL_STYLE = 'style="text-align: left; vertical-align: top"'


def biplex_html(
    size: str, proof: str, sides: list[list[Hashable]], missing: list[tuple[Hashable, Hashable]]
) -> str:
    rows = [
        _row(name, [_label(label) for label in side[:MAX_LISTED]], len(side))
        for name, side in zip(SIDE_NAMES, sides, strict=True)
    ]
    shown = [f"{_label(top)}&ndash;{_label(bottom)}" for top, bottom in missing[:MAX_LISTED]]
    rows.append(_row("missing", shown, len(missing)))
    table = f"<table>{''.join(rows)}</table>" if any(rows) else ""
    return f"<div><p><strong>{size}</strong> ({proof})</p>{table}</div>"


def _row(name: str, shown: list[str], total: int) -> str:
    if not total:
        return ""
    more = f" and {total - len(shown):,} more" if total > len(shown) else ""
    return f"<tr><th {_CELL_STYLE}>{name}</th><td {_CELL_STYLE}>{', '.join(shown)}{more}</td></tr>"


def _label(label: Hashable) -> str:
    # Notebooks typeset $...$ everywhere but in code, and dir isolates right-to-left text.
    return f'<code dir="auto">{escape(label_text(label))}</code>'
