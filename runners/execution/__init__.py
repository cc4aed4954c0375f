"""Carrying out a plan: tasks, what a worker does with them, and the driver that hands them out."""
