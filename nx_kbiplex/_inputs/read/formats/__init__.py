"""One module for each kind of file that describes itself.

Their names are here, where the command finds them before NumPy or any parser loads.
"""

# What the rows of a table mean. A table is delimited text, or is in one of `TABLE_FILES`.
SHAPES = ("edgelist", "baskets", "lists", "matrix")
TABLE_FILES = ("xlsx", "parquet", "feather", "jsonl", "npy", "npz")
GRAPH_FILES = ("mtx", "konect", "pajek", "adjacency", "graphml", "gml", "gexf", "multiline", "cxt")

FORMATS = SHAPES + TABLE_FILES + GRAPH_FILES
