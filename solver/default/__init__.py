"""The default search: branching, bounds and packing."""
