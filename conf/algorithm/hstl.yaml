_target_: hstl.algorithms.HSTL
