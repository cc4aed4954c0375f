"""From configuration to planned runs, from runs to workers, from results to disk."""
