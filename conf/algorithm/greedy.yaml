_target_: hstl.algorithms.Greedy
