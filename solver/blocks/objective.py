"""The objectives, as kernels see them, and the columns that each shape needs."""

from __future__ import annotations

from nx_kbiplex.solver.blocks.context import Context, Job
from nx_kbiplex.solver.lowlevel.jit import kernel
from nx_kbiplex.solver.lowlevel.native import greatest, least
from nx_kbiplex.solver.problem import UNLIMITED

# Job.objective
EDGES, NODES, BALANCED = range(3)
OBJECTIVES = {"edges": EDGES, "nodes": NODES, "balanced": BALANCED}


@kernel
def score_of(job: Job, n_rows: int, n_columns: int, n_misses: int) -> int:
    if job.objective == EDGES:
        return n_rows * n_columns - n_misses
    return n_rows + n_columns if job.objective == NODES else least(n_rows, n_columns)


@kernel
def raise_needs(context: Context, first: int, last: int, best: int) -> None:
    """Bring the columns that each shape needs up to those that beat ``best``."""
    job, need, fewest = context.job, context.lists.need, UNLIMITED
    for a in range(first, last + 1):
        wanted = greatest(need[a], greatest(a + job.side, job.least_columns))
        if job.objective != BALANCED:
            wanted = greatest(wanted, best // a + 1 if job.objective == EDGES else best + 1 - a)
        is_open = context.shape_bounds[a] > best and wanted <= job.most_columns
        need[a] = wanted if is_open else UNLIMITED
        fewest = least(fewest, need[a])
        context.lists.fewest[a] = fewest
