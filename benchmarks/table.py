"""Markdown tables, printed a row at a time so that a long run shows its progress."""

from __future__ import annotations


def print_header(*names: str) -> None:
    """The first column is for names, and the others for numbers."""
    print()
    print_row(*names)
    print("|---|" + "--:|" * (len(names) - 1))


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
