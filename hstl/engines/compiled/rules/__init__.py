"""How each built-in algorithm improvises in the compiled search loop."""
