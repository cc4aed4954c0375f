"""Compiles a search marked `@hstl.compiled` from its own source, with compiled twins of what it is handed."""
