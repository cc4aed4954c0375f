_target_: hstl.algorithms.SA
