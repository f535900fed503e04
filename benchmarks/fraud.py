"""How many of the reviewers in separate blocks of amazoncn are labelled as spammers.

python -m benchmarks.fraud [DATA_FOLDER]
"""

from __future__ import annotations

import argparse
import sys

from benchmarks.cases import absent_graphs, add_folder_argument, load_edges, load_graph
from nx_kbiplex import largest_k_biplexes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_folder_argument(parser)
    folder = parser.parse_args().folder
    if absent_graphs(folder, ["amazoncn"]):
        return 1
    spammers = set(map(int, (folder / "graphs/amazoncn.spammers.txt").read_text().split()))
    everyone, graph = set(load_edges(folder, "amazoncn").top), load_graph(folder, "amazoncn")
    blocks = largest_k_biplexes(graph, 1, 5, count=len(everyone), disjoint="top")
    flagged = set().union(*(block.top for block in blocks))
    print(
        f"{len(blocks)} blocks hold {len(flagged)} reviewers.",
        f"Labelled spammers are {len(flagged & spammers) / len(flagged):.0%} of those,",
        f"and {len(everyone & spammers) / len(everyone):.0%} of all {len(everyone):,}.",
        f"They are {len(flagged & spammers) / len(everyone & spammers):.0%} of the spammers.",
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
