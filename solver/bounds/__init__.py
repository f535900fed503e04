"""Bounds from outside the search, min cuts and probes, with what decides when they run."""
