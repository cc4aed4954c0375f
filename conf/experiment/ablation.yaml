# @package _global_
# An algorithm with each of its parts removed in turn.
algorithms: ["${study.algorithm}"]
problems: [kp11-like, kp12-like, kp13-like, kp7-like]
seeds: 30
study:
  ablate: true
