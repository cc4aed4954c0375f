"""This project's strongest search. `search.py` tells the whole story, and the other modules are its parts."""

from hstl.algorithms.core_tabu.search import CoreTabu

__all__ = ["CoreTabu"]
