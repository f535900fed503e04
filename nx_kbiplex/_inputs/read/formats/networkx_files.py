"""GraphML, GML, GEXF and multiline adjacency lists, through NetworkX's readers."""

from __future__ import annotations

import io
import re
from collections.abc import Callable

import networkx as nx

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._input_errors import InputError, warn
from nx_kbiplex._inputs.networkx_graphs import convert
from nx_kbiplex._inputs.pacing import Pacer
from nx_kbiplex._inputs.read.formats.numbered import bad_line, read_by
from nx_kbiplex._inputs.read.table import SAMPLE_ROWS
from nx_kbiplex._inputs.read.text import Text
from nx_kbiplex._wording import printable, shortened

# A name, one delimiter, and then a number of neighbours or an edge's attributes.
_NODE_LINE = re.compile(r"(.+?)[\s,;|]([0-9]{1,18})")
_NEIGHBOUR_LINE = re.compile(r"(.+?)[\s,;|](\{(?:'.*)?\})")


def read_by_networkx(text: Text, format: str) -> BipartiteGraph:
    with read_by("networkx", f"valid {format}"):
        G = _PARSERS[format](text)
    return graph_of_networkx(G)


def graph_of_networkx(G: nx.Graph) -> BipartiteGraph:
    try:
        return convert(G, None, Pacer())
    except nx.NetworkXError as error:
        cause = shortened(printable(str(error).rpartition("; ")[0]), 300)
        raise InputError(f"{cause}; mend that in NetworkX, and use from_networkx") from error


def looks_like_multiline(text: Text) -> bool:
    """Whether each line that counts a node's neighbours is followed by a line for each."""
    n_due = n_neighbours = 0
    for _, line in text.content():
        match = (_NEIGHBOUR_LINE if n_due else _NODE_LINE).fullmatch(line)
        if not match:
            return False
        n_neighbours += n_due > 0
        if n_neighbours > SAMPLE_ROWS:
            break
        n_due = n_due - 1 if n_due else int(match[2])
    return n_neighbours > 0


def _xml(text: Text) -> io.BytesIO:
    """The text is UTF-8 by now, whatever its declaration says."""
    return io.BytesIO(re.sub(rb"\A\s*<\?xml[^>]*>", b"", text.data))


def _parse_graphml(text: Text) -> nx.Graph:
    if len(re.findall(rb"<graph[\s>]", text.data)) > 1:
        warn("the file has several graphs, and the first was read; save another on its own")
    return nx.read_graphml(_xml(text))


def _parse_gml(text: Text) -> nx.Graph:
    # Other programs repeat edges without saying so, and leave labels out or repeat them.
    lines = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text.data.decode(), count=1)
    G = nx.parse_gml(lines, label=None)
    for attribute in ("label", "name"):
        names = {node: name for node, name in G.nodes(attribute) if isinstance(name, str | int)}
        if len(set(names.values())) == len(G):
            return nx.relabel_nodes(G, names)
    return G


def _parse_multiline(text: Text) -> nx.Graph:
    # Names may hold spaces, so each line gets a delimiter that no text has.
    lines = []
    for number, line in text.content():
        if neighbour := _NEIGHBOUR_LINE.fullmatch(line):
            lines.append(neighbour[1].strip() + "\0{}")
        elif node := _NODE_LINE.fullmatch(line):
            lines.append(f"{node[1].strip()}\0{node[2]}")
        else:
            raise bad_line(number, line, "a node and its degree, or a neighbour and its attributes")
    return nx.parse_multiline_adjlist(iter(lines), comments="\n", delimiter="\0")


_PARSERS: dict[str, Callable[[Text], nx.Graph]] = {
    "graphml": _parse_graphml,
    "gexf": lambda text: nx.read_gexf(_xml(text)),
    "gml": _parse_gml,
    "multiline": _parse_multiline,
}
