"""Hydra configuration shipped with hstl."""
