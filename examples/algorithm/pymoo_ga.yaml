_target_: pymoo_ga.PymooGA
