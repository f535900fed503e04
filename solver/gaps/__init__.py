"""The search for nearly complete tables, which works on the graph of their gaps."""
