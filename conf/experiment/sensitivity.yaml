# @package _global_
# Which of an algorithm's parameters matter, and what to set them to.
algorithms: ["${study.algorithm}"]
problems: [kp13-like]
seeds: 4
study:
  method: sobol
