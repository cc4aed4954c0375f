_target_: hstl.algorithms.TLBO
