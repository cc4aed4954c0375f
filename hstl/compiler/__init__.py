"""Numba, as the engines and the exact solver use it."""
