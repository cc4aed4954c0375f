"""Batch scripts shipped with hstl."""
