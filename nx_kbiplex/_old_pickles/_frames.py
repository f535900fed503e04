"""What old pickles of graphs from frames and Parquet files name."""

from nx_kbiplex._inputs.frames import _pick_arrow, _pick_pandas, _pick_polars

__all__ = ["_pick_arrow", "_pick_pandas", "_pick_polars"]
