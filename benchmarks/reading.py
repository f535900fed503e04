"""Time the input paths: every edge list in a folder, and large generated frames and matrices.

    python -m benchmarks.reading [DATA_FOLDER] [--rows 2000000 20000000] [--matrix 16000 2000]

Each measurement runs in a fresh process. Memory is that process's peak, the frame included.
"""

import argparse
import gzip
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import in_fresh_process, peak_gigabytes
from nx_kbiplex import BipartiteGraph, from_edgelist, read_graph


def measure(name: str, make: Callable[[], BipartiteGraph]) -> str:
    wall, cpu = time.perf_counter(), time.process_time()
    graph = make()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megabytes = 1000 * peak_gigabytes()
    sizes = f"{graph.n_top:>10,} {graph.n_bottom:>10,} {graph.n_edges:>11,}"
    return f"{name:<24} {sizes} {wall:7.2f} {cpu:7.2f} {megabytes:8.0f}"


def time_file(path: Path, cells: str | None = None) -> str:
    return measure(path.name, lambda: read_graph(path, cells=cells))


# For each generated matrix: how a label is written, the cells to draw from, and which are edges.
MATRICES = {
    "presence": ("gene{}", ["0", "0", "1"], None),
    "dense, quoted": ('"gene{}"', ["0"] + ["1"] * 49, None),
    "decimals, gaps": ("r{}", ["NA"] * 900 + [f"{n / 100}" for n in range(-999, 999)], "present"),
}


def write_matrix(path: Path, shape: list[int], label: str, values: list[str]) -> None:
    rng, cells = np.random.default_rng(0), np.array(values, dtype=object)
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("\t".join(["id", *(f"s{j}" for j in range(shape[1]))]) + "\n")
        for i in range(shape[0]):
            file.write("\t".join([label.format(i), *rng.choice(cells, shape[1]).tolist()]) + "\n")


def skewed_ids(rng: np.random.Generator, n_rows: int, n_ids: int) -> Any:
    """Shuffled integer ids, of which a few are very common."""
    return rng.permutation(n_ids)[(rng.random(n_rows) ** 3 * n_ids).astype(np.int32)]


def time_frame(n_rows: int) -> str:
    import pandas as pd

    rng = np.random.default_rng(0)
    n_ids = {"user": n_rows // 5, "item": n_rows // 10}
    frame = pd.DataFrame({name: skewed_ids(rng, n_rows, n) for name, n in n_ids.items()})
    return measure(f"pandas, {n_rows:,} rows", lambda: from_edgelist(frame, "user", "item"))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time read_graph and from_edgelist.")
    parser.add_argument("folder", type=Path, nargs="?", help="a folder of edge lists")
    parser.add_argument("--glob", default="*.tsv.gz", help="which files (default: %(default)s)")
    parser.add_argument("--rows", type=int, nargs="*", default=[2_000_000, 20_000_000])
    parser.add_argument("--matrix", type=int, nargs=2, default=[16_000, 2_000], metavar="N")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob(arguments.glob)) if arguments.folder else []
    if arguments.folder and not paths:
        parser.error(f"no file in {arguments.folder} matches {arguments.glob}")

    print(f"{'input':<24} {'top':>10} {'bottom':>10} {'edges':>11}  wall s   CPU s  peak MB")
    for path in paths:
        print(in_fresh_process(time_file, path), flush=True)
    for n_rows in arguments.rows:
        print(in_fresh_process(time_frame, n_rows), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, (label, values, cells) in MATRICES.items():
            path = Path(folder, f"{name}.gz")
            write_matrix(path, arguments.matrix, label, values)
            print(in_fresh_process(time_file, path, cells), flush=True)


if __name__ == "__main__":
    main()
