"""Worlds whose truth is known, and how often each kind of claim is wrong in them.

The tests try a few of each, and `benchmarks/calibration.py` enough for the rates in `rates.csv`.
"""
