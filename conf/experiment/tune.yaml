# @package _global_
# Tune each algorithm with equal effort, then compare tuned and default settings on runs that tuning never saw.
algorithms: [hstl, bpso]
problems: [kp13-like]
seeds: 30
tune:
  runs: 2000
