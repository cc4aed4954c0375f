_target_: hstl.algorithms.HSTLPlus
