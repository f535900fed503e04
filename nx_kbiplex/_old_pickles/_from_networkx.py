"""What old pickles of graphs from NetworkX name."""

from nx_kbiplex._inputs.networkx_graphs import _NodeLabels

__all__ = ["_NodeLabels"]
