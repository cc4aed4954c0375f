"""Knapsack problems: the type, the built-in ones, generators and file readers."""
