"""The Numba engine. `search` is the one loop; each module of `rules` adds only how it improvises."""
