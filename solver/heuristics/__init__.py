"""All that finds answers and proves nothing, with the one schedule that runs it."""
