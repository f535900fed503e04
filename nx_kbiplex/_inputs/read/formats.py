"""The names of the formats. The command lists them before NumPy or any parser loads."""

FORMATS = ("edgelist", "baskets", "konect", "mtx", "pajek", "adjacency", "parquet", "xlsx")
