_target_: hstl.algorithms.HSTLSection3
