"""Cores, blocks and searches on plain arrays. Private: nothing here is a stable interface."""
