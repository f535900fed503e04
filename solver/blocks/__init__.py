"""Blocks: the parts of a graph that are searched, as bit matrices with a stack of nodes."""
