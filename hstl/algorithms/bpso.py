"""Binary particle swarm (Kennedy and Eberhart, 1997), with the transfer functions of Mirjalili and Lewis (2013)."""

import math

import numpy as np

from hstl import Evaluator, Repairing, compiled, parameter

TRANSFERS = ("s1", "s2", "s3", "s4", "v1", "v2", "v3", "v4")
S_SLOPES = (2.0, 1.0, 1 / 2, 1 / 3)


class BPSO(Repairing):
    """Binary particle swarm: each bit has a velocity, drawn towards the particle's own best and the swarm's.

    A transfer function turns velocity into chance. An S-shaped one gives the chance that the bit is 1, as in the
    original (`s2`). A V-shaped one gives the chance that it flips, so a particle at rest stays where it is. This is
    the variant of Mirjalili and Lewis, "S-shaped versus V-shaped transfer functions for binary particle swarm
    optimization", Swarm and Evolutionary Computation 9, 2013, with falling inertia and their best function, `v4`.
    """

    population: int = parameter(30, 1, 100_000, vary=(10, 400), log=True)
    transfer: str = parameter("v4", choices=TRANSFERS)
    inertia_max: float = parameter(0.9, 0, 2)
    inertia_min: float = parameter(0.4, 0, 2)
    c1: float = parameter(2.0, 0, 5)
    c2: float = parameter(2.0, 0, 5)
    v_max: float = parameter(6.0, 0, 20)

    @compiled
    def search(self, evaluate: Evaluator, rng: np.random.Generator) -> None:
        positions = rng.random((self.population, evaluate.problem.items)) < 0.5
        evaluate.start(positions[0])
        velocities, transfer = np.zeros(positions.shape), list(TRANSFERS).index(self.transfer)
        for position in positions:
            evaluate.repair(position, self.repair, fill=False)
        own_bests, own_scores = positions.copy(), evaluate.many(positions)

        while evaluate.remaining:
            evaluate.observe(positions)
            swarm_best = own_bests[own_scores.index(max(own_scores))].copy()
            inertia = self.inertia_max - (self.inertia_max - self.inertia_min) * evaluate.progress
            for particle in range(self.population):
                position, velocity, own_best = positions[particle], velocities[particle], own_bests[particle]
                for item in range(len(position)):
                    speed, bit = inertia * velocity[item], position[item]
                    if own_best[item] != bit or swarm_best[item] != bit:
                        pull = self.c1 * rng.random() * (own_best[item] != bit)
                        pull += self.c2 * rng.random() * (swarm_best[item] != bit)
                        speed += -pull if bit else pull
                    velocity[item] = speed = min(max(speed, -self.v_max), self.v_max)
                    position[item] = next_bit(transfer, bit, speed, rng.random())
                evaluate.repair(position, self.repair, fill=False)
                score = evaluate(position)
                if score > own_scores[particle]:
                    own_bests[particle], own_scores[particle] = position, score


def next_bit(transfer: int, bit: bool, velocity: float, draw: float) -> bool:
    if transfer < len(S_SLOPES):
        return draw < 1 / (1 + math.exp(-S_SLOPES[transfer] * velocity))
    # No V-shaped function exceeds the speed itself, which spares most of the calls.
    return bit != (draw < abs(velocity) and draw < v_shaped(transfer - len(S_SLOPES), abs(velocity)))


def v_shaped(number: int, speed: float) -> float:
    if number == 0:
        return math.erf(math.sqrt(math.pi) / 2 * speed)
    if number == 1:
        return math.tanh(speed)
    if number == 2:
        return speed / math.sqrt(1 + speed * speed)
    return 2 / math.pi * math.atan(math.pi / 2 * speed)
