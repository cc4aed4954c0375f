"""An outside library's optimiser as a whole search. Needs `pip install pymoo`."""

from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

import hstl


class PymooGA(hstl.Algorithm):
    """pymoo's binary genetic algorithm."""

    population: int = hstl.parameter(50, low=2)

    def search(self, evaluate, rng):
        class Knapsack(ElementwiseProblem):
            def _evaluate(self, x, out, *args, **kwargs):
                score = evaluate(x)
                out["F"], out["G"] = -score.profit, score.violation

        knapsack = Knapsack(n_var=evaluate.problem.items, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
        ga = GA(
            self.population, sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation()
        )
        minimize(knapsack, ga, ("n_eval", evaluate.budget), seed=int(rng.integers(2**31)))
