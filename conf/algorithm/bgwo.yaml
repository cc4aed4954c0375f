_target_: hstl.algorithms.BGWO
