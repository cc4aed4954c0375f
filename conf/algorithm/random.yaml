_target_: hstl.algorithms.RandomSearch
