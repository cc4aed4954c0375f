"""From result folders to statistics, figures and a report. Reads nothing else."""
