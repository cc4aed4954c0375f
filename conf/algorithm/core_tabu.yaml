_target_: hstl.algorithms.CoreTabu
