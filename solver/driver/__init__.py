"""One solve from start to end: its stage, its workers and its incumbent."""
