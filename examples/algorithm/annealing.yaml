_target_: annealing.Annealing
