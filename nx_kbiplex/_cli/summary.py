"""The summary that the command prints for people."""

from __future__ import annotations

from argparse import Namespace
from collections import Counter
from collections.abc import Hashable
from functools import cache

import numpy as np

from nx_kbiplex._arguments import smallest_theta
from nx_kbiplex._cli.outcome import Outcome
from nx_kbiplex._cli.pages import Page
from nx_kbiplex._cli.phrases import in_turns
from nx_kbiplex._cli.question import has_containing
from nx_kbiplex._cli.wrapping import MAX_LISTED, NO_PHRASE, Items, named_list, opening, wrapped
from nx_kbiplex._input_errors import excerpt
from nx_kbiplex._inputs.read.layout import Layout, Reading, Role
from nx_kbiplex._result import Biplex, missing_in_order, proof_of, size_in_words, size_of
from nx_kbiplex._wording import SIDE_NAMES, counted, in_order, label_text, printable

_LONGEST_CACHE_LOAD = 4.0  # seconds


def describe_reading(file: str | list[str], reading: Reading) -> str:
    graph, layout = reading.graph, reading.layout
    kind = reading.format + (f", {layout.known_as} layout" if layout and layout.known_as else "")
    edges = counted(graph.n_edges, "edge")
    lines = [f"Read {edges} from {source_name(file)} ({kind})"]
    if graph._min_degree:
        rows = counted(reading.n_rows, "row") if reading.n_rows else "the matrix"
        parts, degrees = counted(reading.n_parts, "part"), _pair(*graph._min_degree)
        lines = [f"Read {rows} from {source_name(file)} ({kind}, {parts})"]
        lines += named_list("kept", [f"{edges}, of the nodes that keep degree {degrees} or more"])
    places, decisions = (_places(layout), _decisions(layout)) if layout else (("", ""), {})
    if not graph._sides_named:
        places = (", by 2-colouring",) * 2
    for name, size, place in zip(SIDE_NAMES, (graph.n_top, graph.n_bottom), places, strict=True):
        lines += named_list(name, [counted(size, "node") + place])
    for name, items in decisions.items():
        lines += named_list(name, items)
    return "\n".join(lines) + "\n\n"


def _places(layout: Layout) -> tuple[str, str]:
    """Where in the table each side's nodes are."""
    if layout.shape == "matrix":
        labels, data = (_titles(layout, layout.positions(role)) for role in (Role.LABEL, Role.DATA))
        rows = f" in column {' and '.join(labels)}" if labels else ", the rows numbered from 0"
        return rows, f", the columns {data[0]} to {data[-1]}" if data[1:] else f", column {data[0]}"
    if layout.shape == "edgelist":
        top, bottom = _titles(layout, layout.positions(Role.TOP, Role.BOTTOM))
        return f" in column {top}", f" in column {bottom}"
    is_keyed = Role.TOP in layout.roles
    return " in the first cell of each row" if is_keyed else ", the rows numbered from 1", ""


def _decisions(layout: Layout) -> dict[str, list[str]]:
    header = "none" if layout.names is None else "above the rows"
    edges = "every cell that is not missing" if layout.rule.takes_present else "the nonzero cells"
    values = [f" in column {title}" for title in _titles(layout, layout.positions(Role.VALUE))]
    return {
        "header": [f"row {layout.header_row}" if layout.header_row else header],
        "edges": [edges + "".join(values)] if values or layout.shape == "matrix" else [],
        "skipped": _titles(layout, layout.left_out),
    }


def _titles(layout: Layout, positions: list[int]) -> list[str]:
    return [excerpt(layout.name_of(i)) for i in positions]


def describe_doubts(outcome: Outcome) -> list[str]:
    """An answer is proved only for the graph as it was read."""
    heading = ["Check that the file was read as you meant:"] if outcome.doubts else []
    return [*heading, *(f"  - {printable(doubt)}" for doubt in outcome.doubts)]


def source_name(file: str | list[str]) -> str:
    if isinstance(file, list):
        return f"{printable(file[0])} and {len(file) - 1:,} more"
    return "standard input" if file == "-" else printable(file)


def describe_outcome(outcome: Outcome) -> str:
    flags, found = outcome.flags, outcome.found
    paragraphs = [_describe_biplex(flags, rank, biplex) for rank, biplex in enumerate(found, 1)]
    last = outcome.biplexes[-1]
    closing = [] if found else [f"{size_of(last)} ({proof_of(last)})."]
    if found and not last and not last.optimal:
        closing.append(f"No further biplex was found so far ({proof_of(last)}).")
    elif found and outcome.optimal and len(found) < (flags.count or 1):
        closing.append("No further biplex qualifies.")
    if any(len(side) > MAX_LISTED for b in found for side in (*b, b.missing_edges)):
        closing.append("--json lists every node and missing edge.")
    closing += filter(None, (_effort(last), hint(outcome)))
    closing += describe_doubts(outcome)
    return "\n".join(paragraphs + ["".join(f"{line}\n" for line in closing)] * bool(closing))


def _kind(flags: Namespace) -> str:
    ks = flags.k if isinstance(flags.k, tuple) else (flags.k,)
    text = ", ".join(str(k) if isinstance(k, int) else f"{k.scaleb(2).normalize():f}%" for k in ks)
    return f"({text})-biplex" if ks[1:] else f"{text}-biplex"


def _describe_biplex(flags: Namespace, rank: int, biplex: Biplex) -> str:
    name = _kind(flags) + (f" #{rank}" if flags.count is not None else "")
    lines = [f"{name}: {size_of(biplex)} ({proof_of(biplex)})", *_members(biplex)]
    if "%" in name:
        lines += named_list("worst", [_worst_share(biplex, side) for side in (0, 1)])
    return "\n".join(lines) + "\n"


def _worst_share(biplex: Biplex, side: int) -> str:
    n_misses = max(Counter(pair[side] for pair in biplex.missing_edges).values(), default=0)
    n_others = len(biplex.top if side else biplex.bottom)
    return (
        f"a {SIDE_NAMES[side]} node misses {n_misses:,} of {n_others:,} ({n_misses / n_others:.1%})"
    )


def describe_page(flags: Namespace, page: Page) -> str:
    """A paragraph for each biplex of --all."""
    roster, phrases, name = page.roster, page.roster.phrases, _kind(flags)
    (top, bottom), widths, members = page.pairs(), roster.widths(_shown), page.members
    nodes = roster.worded(_shown)[members], np.full(len(members), NO_PHRASE), widths[members]
    pairs = (
        roster.worded(_shown, "(", ", ")[top],
        roster.worded(_shown, "", ")")[bottom],
        widths[top] + widths[bottom] + len("(, )"),
    )
    order = in_turns(
        (np.arange(len(members)), page.side_sizes.sum(axis=1)),
        (len(members) + np.arange(len(top)), page.n_missing),
    )
    items = Items(*(np.concatenate(both)[order] for both in zip(nodes, pairs, strict=True)))

    counts = np.column_stack((page.side_sizes, page.n_edges, page.n_missing))
    sizes = map(cache(size_in_words), *counts.T.tolist())
    first, *others = map(opening, (*SIDE_NAMES, "missing"))
    openings = np.empty((len(page.numbers), 3), dtype=np.intp)
    openings[:, 1:] = phrases.add(others)
    openings[:, 0] = phrases.add(
        f"\n\n{name} #{number}: {size} (maximal){first}"
        for number, size in zip(page.numbers, sizes, strict=True)
    )
    lengths = np.column_stack((page.side_sizes, page.n_missing)).ravel()
    return wrapped(phrases, items, lengths, openings.ravel()).lstrip("\n") + "\n\n"


def describe_list(outcome: Outcome) -> str:
    """The last words on --all."""
    listed = f"{outcome.n_listed:,} maximal biplex{'' if outcome.n_listed == 1 else 'es'}"
    if outcome.interrupted:
        return f"Interrupted after {listed}: the list is not complete."
    if not outcome.optimal:
        advice = "Raise --theta for a shorter list, or --time-limit for more of this one."
        return f"Stopped after {listed}: the list is not complete. {advice}"
    if not outcome.n_listed:
        return f"No biplex qualifies. {_what_to_relax(outcome)}"
    return f"The list is complete: {listed}."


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
    if outcome.reading and not (outcome.reading.graph.n_edges or outcome.reading.graph._min_degree):
        return "The file has no edges; check --format, --columns and --cells."
    k, theta = outcome.options.problem().k_by_side, outcome.options.theta
    smallest, ideas = smallest_theta(k), []
    if flags.objective == "balanced":
        smallest = (max(smallest),) * 2
    if theta != smallest:
        ideas.append(f"a lower --theta (down to {_pair(*smallest)})")
    highest = ((theta[1] - 1) // 2, (theta[0] - 1) // 2)
    if k[0] == k[1]:
        highest = (min(highest),) * 2
    if any(outcome.options.shares):
        ideas.append("a higher -k")
    elif highest != k:
        ideas.append(f"a higher -k (up to {_pair(*highest)})")
    if any(k) and not ideas:
        lower = max(0, k[0] - 1), max(0, k[1] - 1)
        sizes = _pair(*smallest_theta(lower))
        ideas.append(f"a lower --theta with a lower k (-k {_pair(*lower)} --theta {sizes})")
    if has_containing(flags):
        ideas.append("fewer nodes in --containing")
        if flags.max_size is not None:
            ideas.append("a higher --max-size")
    return f"Try {', or '.join(ideas)}."


def _pair(top: int, bottom: int) -> str:
    return str(top) if top == bottom else f"{top},{bottom}"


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
        lines += named_list(name, [_shown(label) for label in in_order(side)])
    pairs = [f"({_shown(top)}, {_shown(bottom)})" for top, bottom in missing_in_order(biplex)]
    return lines + named_list("missing", pairs)


def _shown(label: Hashable) -> str:
    """A label, in quotes if its ends would otherwise be unclear in a list."""
    text = label_text(label)
    return f'"{text}"' if "," in text or not text or text != text.strip() else text
