"""Only for pickles without a version, which hold the objects that a graph was made of.

The package has this folder on its path, so that its modules load under their former names, such as
``nx_kbiplex._frames``. Nothing else imports them.

Such pickles also name these, which must keep their names and attributes or get a stand-in here:
``_graph.BipartiteGraph``, ``_graph.HostLabels``, the stores in ``_labels``, ``_result.Biplex``,
``_result._ReadOnlyDict``, ``_result.SearchInterrupted``, ``gpu.labels.KeyedLabels`` and
``solver.adjacency.Adjacency``. tests/test_pickles.py opens one of each.
"""
