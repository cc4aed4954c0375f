# @package _global_
# The paper's experiment: 5 algorithms x 13 problems x 30 seeds.
algorithms: [hs, nghs, ehs, iths, hstl]
problems: [paper]
seeds: 30
