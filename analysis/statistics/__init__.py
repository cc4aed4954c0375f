"""Summaries and tests that compare algorithms."""
