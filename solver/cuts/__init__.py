"""The min-cut bound, for blocks in which an answer would hold most of the lines."""
