_target_: hstl.algorithms.FlipTabu
