"""Ray and SLURM: workers on other cores and nodes."""
