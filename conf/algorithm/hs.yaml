_target_: hstl.algorithms.HS
