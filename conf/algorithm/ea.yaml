_target_: hstl.algorithms.EA
