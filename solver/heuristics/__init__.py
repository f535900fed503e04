"""Everything that finds answers and proves nothing."""
