"""From a table and its `Layout` to a graph. Nothing here decides what the table means."""
