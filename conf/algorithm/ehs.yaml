_target_: hstl.algorithms.EHS
