"""Reading graphs from files. `read_graph` is the way in."""
