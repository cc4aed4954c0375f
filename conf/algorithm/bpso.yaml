_target_: hstl.algorithms.BPSO
