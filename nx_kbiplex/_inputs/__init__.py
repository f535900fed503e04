"""From what a user has to a `BipartiteGraph`: NetworkX graphs, frames, matrices and files."""
