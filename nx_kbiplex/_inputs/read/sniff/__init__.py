"""Deciding what a table means, from its first rows. `steps.sniff` is the way in."""
