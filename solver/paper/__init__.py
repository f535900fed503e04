"""The deletion-based search and the heuristic of Cui, Li, Dai and Wang, on the solver's blocks."""
