"""The true optimum of a problem, or a bound on it."""
