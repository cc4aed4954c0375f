"""The Numba engine. `search` is the one loop; each rule module adds only how it improvises."""
