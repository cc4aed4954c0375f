_target_: hstl.algorithms.ITHS
