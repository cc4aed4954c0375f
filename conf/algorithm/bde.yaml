_target_: hstl.algorithms.BDE
