"""Branch and bound in Python's own integers, for values too large to trust to floats."""

import time

import numpy as np

from hstl.arrays import Bits
from hstl.exact.relaxation import relax
from hstl.problems.problem import Scaled

_SCALE = 2**80  # Prices become whole numbers of this many parts.


def solve_by_branching(problem: Scaled, incumbent: Bits, deadline: float) -> tuple[Bits, int]:
    """The best packing found, and its profit as the bound if the search ended in time."""
    prices = [int(price * _SCALE) for price in relax(problem, deadline).prices]
    profits, columns = problem.profits.tolist(), problem.weights.T.tolist()
    reduced = [p * _SCALE - sum(map(int.__mul__, prices, w)) for p, w in zip(profits, columns, strict=True)]
    order = sorted(range(len(profits)), key=lambda item: -abs(reduced[item]))
    capacities = problem.capacities.tolist()
    root = sum(map(int.__mul__, prices, capacities)) + sum(gain for gain in reduced if gain > 0)

    best, best_items = int(problem.profits @ incumbent), None
    # A node: items decided, its bound, its profit, the room left, and a bit mask of the items packed.
    stack = [(0, root, 0, capacities, 0)]
    while stack and time.monotonic() < deadline:
        depth, bound, profit, room, taken = stack.pop()
        if profit > best:
            best, best_items = profit, taken
        if depth == len(order) or bound < (best + 1) * _SCALE:
            continue
        item = order[depth]
        children = [(depth + 1, bound - max(reduced[item], 0), profit, room, taken)]
        if min(left := list(map(int.__sub__, room, columns[item]))) >= 0:
            children.append((depth + 1, bound + min(reduced[item], 0), profit + profits[item], left, taken | 1 << item))
        stack += sorted(children, key=lambda child: child[1])

    if best_items is not None:
        incumbent = np.array([best_items >> item & 1 for item in range(len(profits))], dtype=np.bool_)
    return incumbent, sum(profits) if stack else best
