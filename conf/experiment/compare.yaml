# @package _global_
# Algorithms and baselines on stand-ins and generated problems.
algorithms: [greedy, random, hs, nghs, ehs, iths, tlbo, hstl, ga, hstl_plus]
problems:
  - kp7-like
  - kp12-like
  - kp13-like
  - {generator: strongly_correlated, items: 1000}
  - {generator: chu_beasley, items: 100, constraints: 10}
  - {generator: chu_beasley, items: 500, constraints: 5}
  - {generator: chu_beasley, items: 250, constraints: 30}
seeds: 10
