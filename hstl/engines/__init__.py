"""What runs an algorithm: the interpreter, the compiled kernels, the choice between them, and trials of a search."""
