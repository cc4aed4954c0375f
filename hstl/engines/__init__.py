"""What runs an algorithm: the budget, the random streams, the trace and the compiled kernels."""
