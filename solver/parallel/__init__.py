"""Sharing a sweep out: the queue of tasks, the threads that take them, and lending."""
