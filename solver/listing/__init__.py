"""Listing every maximal biplex."""
