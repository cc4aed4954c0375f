"""What a search is given on any engine: the evaluator, its repairs, starts and clock, and the result that it keeps."""
