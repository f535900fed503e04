"""One solve from start to end: tasks, workers, their scheduler and the incumbent."""
