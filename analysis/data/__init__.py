"""Result folders as data frames, with a label for each variant and a reference for each problem."""
