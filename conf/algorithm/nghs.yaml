_target_: hstl.algorithms.NGHS
