# @package _global_
# Which of an algorithm's parameters matter, and what to set them to.
algorithms: ["${study.algorithm}"]
problems: [kp13-like]
seeds: 4
study:
  method: sobol
  # Unless `study.factors` is given, these are varied, as far as the algorithm has them.
  ranges:
    hms: {low: 2, high: 50, log: true}
    hmcr_min: {low: 0.3, high: 0.95}
    hmcr_max: {low: 0.6, high: 1}
    tlp_min: {low: 0, high: 0.5}
    tlp_max: {low: 0.1, high: 0.9}
    par_min: {low: 0, high: 0.5}
    par_max: {low: 0.1, high: 0.9}
    tp_max: {low: 0.05, high: 1}
    mutations_max: {low: 1, high: 20, log: true}
    hmcr: {low: 0.9, high: 1}
    par: {low: 0, high: 1}
    bw: {low: 0, high: 1}
    k: {low: 0.5, high: 2}
    mutations: {low: 0.5, high: 10, log: true}
    population: {low: 10, high: 400, log: true}
