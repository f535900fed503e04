"""Numba decorators, and operations on bits and pointers."""
