_target_: hstl.algorithms.HSTLNoTP
