"""Write the kinds of pickle that the plain samples beside them leave out.

Run it with a release on the path: ``python make_pickles.py FOLDER``. Every graph is Davis's.
"""

import io
import pickle
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import scipy.io

import nx_kbiplex as kb
from nx_kbiplex._graph import HostLabels
from nx_kbiplex.gpu.labels import KeyedLabels


def graphs():
    G = nx.davis_southern_women_graph()
    matrix = nx.bipartite.biadjacency_matrix(G, G.graph["top"], G.graph["bottom"])
    numbers = pd.DataFrame(np.argwhere(matrix.toarray()) + 1, columns=["woman", "event"])
    names = pd.DataFrame(list(G.edges), columns=["woman", "event"])
    gaps = pd.concat([names, pd.DataFrame({"woman": ["nobody"]})], ignore_index=True)
    mtx, xlsx = io.BytesIO(), io.BytesIO()
    scipy.io.mmwrite(mtx, matrix)
    names.to_excel(xlsx, index=False)

    def pairs(first_top, first_bottom):
        return "".join(f"{u + first_top} {v + first_bottom}\n" for u, v in numbers.to_numpy() - 1)

    vertices = "".join(f'{i} "{name}"\n' for i, name in enumerate(G, 1))
    files = {
        "adjacency": "32 18 89\n" + pairs(0, 18),
        "baskets": "".join(",".join(G[woman]) + "\n" for woman in G.graph["top"]),
        "edgelist": gaps.to_csv(index=False),
        "konect": "% bip unweighted\n" + pairs(5, 9),
        "mtx": mtx.getvalue(),
        "pajek": f"*Vertices 32 18\n{vertices}*Edges\n" + pairs(1, 19),
        "parquet": names.to_parquet(),
        "xlsx": xlsx.getvalue(),
    }
    for format, content in files.items():
        data = content.encode() if isinstance(content, str) else content
        yield f"file-{format}", kb.read_graph(io.BytesIO(data), format)
    yield "coloured", kb.from_networkx(nx.Graph(G.edges))
    yield "sparse", kb.from_biadjacency_matrix(matrix)
    yield "close-integers", kb.from_edgelist(numbers, *numbers)
    yield "pandas-gaps", kb.from_edgelist(gaps, *gaps)
    yield "polars-gaps", kb.from_edgelist(pl.from_pandas(gaps), *gaps)
    # A graph from nx-cugraph pickles as this, with the device's numbers in host memory.
    keyed = kb.from_networkx(G)
    number_of = {node: i for i, node in enumerate(G)}
    keyed._labels = tuple(
        KeyedLabels(HostLabels([number_of[node] for node in G.graph[side]]), list(G), number_of)
        for side in ("top", "bottom")
    )
    yield "keyed", keyed


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for name, graph in graphs():
        graph._labels[0].find("x")  # fills the store's cache, which is pickled too
        (folder / f"graph-{name}.pickle").write_bytes(pickle.dumps(graph))
    stop = kb.SearchInterrupted(pickle.loads((folder / "result.pickle").read_bytes()))
    (folder / "interrupted.pickle").write_bytes(pickle.dumps(stop))
