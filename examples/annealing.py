"""A whole search. The evaluator counts the budget and keeps the best solution and the trace."""

import math

import numpy as np

import hstl


class Annealing(hstl.Algorithm):
    """Simulated annealing over feasible packings."""

    heat: float = hstl.parameter(0.3, low=0.001, high=2)

    @hstl.compiled
    def search(self, evaluate, rng):
        problem = evaluate.problem
        current = np.zeros(problem.items, dtype=bool)
        score = evaluate(current)
        hottest = self.heat * max(problem.profits.mean(), 1e-9)
        while evaluate.remaining:
            temperature = hottest * evaluate.remaining / evaluate.budget
            neighbour = current.copy()
            neighbour[rng.integers(problem.items, size=rng.integers(1, 3))] ^= True
            new = evaluate(neighbour)
            if new.feasible and (new >= score or rng.random() < math.exp((new.profit - score.profit) / temperature)):
                current, score = neighbour, new
