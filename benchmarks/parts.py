"""From a folder of Parquet parts to a proved answer, by the command or by way of an engine.

    python -m benchmarks.parts FOLDER... [--routes command arrow dask spark duckdb polars]

The first two columns are the ids. "arrow" loads them whole. The other engines peel the rows, with
less memory than the rows take. The peak is the calling process's own, which includes DuckDB and
Polars but not Dask's workers or Spark's JVM.
"""

from __future__ import annotations

import argparse
import io
import json
import tempfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Any

from benchmarks.measure import in_fresh_process, peak_gigabytes, timed
from benchmarks.solvers import compile_ours
from nx_kbiplex import from_edgelist, max_k_biplex
from nx_kbiplex._cli import main as command

K, THETA, N_THREADS = 2, 10, 2
ROUTES = ("command", "arrow", "dask", "spark", "duckdb", "polars")


def open_frame(route: str, files: list[str], megabytes: int, stack: ExitStack) -> Any:
    scratch = stack.enter_context(tempfile.TemporaryDirectory())
    if route == "dask":
        import dask.dataframe as dd
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": scratch}
        stack.enter_context(
            Client(n_workers=1, threads_per_worker=1, memory_limit=f"{megabytes}MB", **local)
        )
        return dd.read_parquet(files, split_row_groups=True)
    if route == "spark":
        from pyspark.sql import SparkSession

        settings = {"host": "127.0.0.1", "bindAddress": "127.0.0.1", "memory": f"{megabytes}m"}
        builder = SparkSession.builder.master(f"local[{N_THREADS}]").config(
            map={f"spark.driver.{name}": value for name, value in settings.items()}
            | {"spark.ui.enabled": False, "spark.local.dir": scratch}
        )
        return stack.enter_context(builder.getOrCreate()).read.parquet(*files)
    if route == "duckdb":
        import duckdb

        config = {"memory_limit": f"{megabytes}MB", "threads": N_THREADS, "temp_directory": scratch}
        return stack.enter_context(duckdb.connect(config=config)).read_parquet(files)
    if route == "polars":
        import polars as pl

        return pl.scan_parquet(files)
    import pyarrow.parquet as pq

    return pq.read_table(files)


def solve(folder: Path, route: str, megabytes: int) -> tuple[int, int, bool]:
    """The edges kept, the answer's edges, and whether it is proved."""
    if route == "command":
        with redirect_stdout(io.StringIO()) as output:
            command([str(folder), *f"-k {K} --theta {THETA} --n-jobs {N_THREADS} --json".split()])
        found = json.loads(output.getvalue())
        return found["input"]["n_edges"], found["n_edges"], found["optimal"]
    import pyarrow.parquet as pq

    files = sorted(map(str, folder.glob("*.parquet")))
    options = {} if route == "arrow" else {"min_degree": THETA - K}
    with ExitStack() as stack:
        frame = open_frame(route, files, megabytes, stack)
        at_first = peak_gigabytes()
        graph = from_edgelist(frame, *pq.read_schema(files[0]).names[:2], **options)
    peaks = f"{at_first:.2f} GB with the frame open, {peak_gigabytes():.2f} before the search"
    print(f"{folder.name}, {route}: {peaks}", flush=True)
    result = max_k_biplex(graph, K, THETA, n_jobs=N_THREADS)
    return graph.n_edges, result.n_edges, result.optimal


def report(folder: Path, route: str, megabytes: int) -> str:
    compile_ours()
    (n_kept, n_edges, is_proved), seconds = timed(solve, folder, route, megabytes)
    return (
        f"{folder.name}, {route}: {n_kept:,} edges kept, answer {n_edges:,}, "
        f"{'proved' if is_proved else 'not proved'} in {seconds:.1f} s, {peak_gigabytes():.2f} GB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--routes", nargs="+", choices=ROUTES, default=["command"])
    parser.add_argument("--megabytes", type=int, default=1000, help="an engine's memory limit")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        for route in arguments.routes:
            print(in_fresh_process(report, folder, route, arguments.megabytes), flush=True)


if __name__ == "__main__":
    main()
