_target_: hstl.algorithms.GA
