"""The summary that the command prints for people."""

from __future__ import annotations

import shutil
from argparse import Namespace
from collections.abc import Hashable

from nx_kbiplex._cli.outcome import Outcome
from nx_kbiplex._cli.question import has_containing
from nx_kbiplex._inputs.read.reading import Reading
from nx_kbiplex._result import Biplex, missing_in_order, proof_of, size_of
from nx_kbiplex._wording import SIDE_NAMES, counted, in_order, label_text, printable

MAX_LISTED = 40
MAX_WIDTH = 100
_LONGEST_CACHE_LOAD = 4.0  # seconds
_INDENT = len("  missing  ")


def describe_reading(file: str, reading: Reading) -> str:
    graph = reading.graph
    lines = [f"Read {counted(graph.n_edges, 'edge')} from {source_name(file)} ({reading.format})"]
    for side, size in enumerate((graph.n_top, graph.n_bottom)):
        column = f" in column {reading.columns[side]!r}" if reading.columns else ""
        if not graph._sides_named:
            column = ", by 2-colouring"
        lines.append(f"  {SIDE_NAMES[side]}".ljust(_INDENT) + counted(size, "node") + column)
    return "\n".join(lines) + "\n\n"


def source_name(file: str) -> str:
    return "standard input" if file == "-" else printable(file)


def describe_outcome(outcome: Outcome) -> str:
    flags, found = outcome.flags, outcome.found
    paragraphs = []
    for rank, biplex in enumerate(found, 1):
        name = f"{flags.k}-biplex" + ("" if flags.count is None else f" #{rank}")
        paragraphs.append([f"{name}: {size_of(biplex)} ({proof_of(biplex)})", *_members(biplex)])
    last = outcome.biplexes[-1]
    closing = [] if found else [f"{size_of(last)} ({proof_of(last)})."]
    if found and not last and not last.optimal:
        closing.append(f"No further biplex was found so far ({proof_of(last)}).")
    elif found and outcome.optimal and len(found) < (flags.count or 1):
        closing.append("No further biplex qualifies.")
    if any(len(side) > MAX_LISTED for b in found for side in (*b, b.missing_edges)):
        closing.append("--json lists every node and missing edge.")
    closing += filter(None, (_effort(last), hint(outcome)))
    return "\n\n".join("\n".join(lines) for lines in (*paragraphs, closing) if lines) + "\n"


def hint(outcome: Outcome) -> str | None:
    """What to try next, if the answer is empty or unproved."""
    if outcome.interrupted:
        return "Interrupted: this is the best so far." if outcome.found else "Interrupted."
    if outcome.optimal:
        return None if outcome.found else _what_to_relax(outcome)
    if outcome.flags.method == "heuristic":
        return "For a proved answer, leave out --method heuristic."
    return "The search stopped early. Raise --time-limit, or raise --theta to make it faster."


def _what_to_relax(outcome: Outcome) -> str:
    flags: Namespace = outcome.flags
    if outcome.reading and not outcome.reading.graph.n_edges:
        return "The file has no edges; check --format, --columns and --cells."
    k, theta = flags.k, flags.theta
    ideas = []
    if max(theta) > 2 * k + 1:
        ideas.append(f"a lower --theta (down to {2 * k + 1})")
    if min(theta) >= 2 * k + 3:
        ideas.append(f"a higher -k (up to {(min(theta) - 1) // 2})")
    if k and not ideas:
        ideas.append(f"a lower --theta with a lower k (-k {k - 1} --theta {2 * k - 1})")
    if has_containing(flags):
        ideas.append("fewer nodes in --containing")
        if flags.max_size is not None:
            ideas.append("a higher --max-size")
    return f"Try {', or '.join(ideas)}."


def _effort(biplex: Biplex) -> str | None:
    stats = biplex.stats
    if "seconds" not in stats:
        return None
    compiling = stats["stage_seconds"].get("compile", 0.0)
    nodes = counted(stats["search_nodes"], "search node")
    line = f"Searched for {stats['seconds'] - compiling:.2f} s ({nodes}, device {stats['device']})."
    if compiling > _LONGEST_CACHE_LOAD:
        line += f" Compiling took {compiling:.0f} s."
    return line


def _members(biplex: Biplex) -> list[str]:
    lines = []
    for name, side in zip(SIDE_NAMES, biplex, strict=True):
        lines += _listing(name, [_shown(label) for label in in_order(side)])
    pairs = [f"({_shown(top)}, {_shown(bottom)})" for top, bottom in missing_in_order(biplex)]
    return lines + _listing("missing", pairs)


def _shown(label: Hashable) -> str:
    """A label, in quotes if its ends would otherwise be unclear in a list."""
    text = label_text(label)
    return f'"{text}"' if "," in text or not text or text != text.strip() else text


def _listing(name: str, items: list[str]) -> list[str]:
    """Lines that break between items, never inside a label."""
    if len(items) > MAX_LISTED:
        items = [*items[:MAX_LISTED], f"and {len(items) - MAX_LISTED:,} more"]
    width = min(shutil.get_terminal_size().columns, MAX_WIDTH)
    lines = [f"  {name}".ljust(_INDENT) + item for item in items[:1]]
    for item in items[1:]:
        lines[-1] += ","
        if len(lines[-1]) + len(item) + 2 <= width:
            lines[-1] += f" {item}"
        else:
            lines.append(" " * _INDENT + item)
    return lines
