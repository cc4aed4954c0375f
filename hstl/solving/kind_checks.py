"""A check of a kind: its shortcuts, its repair and its bound are held to its full score."""

import time
from collections.abc import Iterator

import numpy as np

from hstl.arrays import Bits
from hstl.engines.servers import is_compiled_kind, server_for
from hstl.errors import HstlError
from hstl.evaluation.kind_requests import in_python
from hstl.evaluation.scorers import KindScorer, Totals
from hstl.problems.general import GeneralProblem
from hstl.problems.kind import has_own
from hstl.problems.problem import read_only
from hstl.solving.any_kind import own_bound

_MOST_STEPS, _LEAST_STEPS, _STEPS_A_REPAIR = 3000, 10, 25
_NEIGHBOURS_A_STEP, _ITEMS_NAMED = 4, 12


def faults_of_kind(problem: GeneralProblem, seconds: float) -> list[str]:
    """Empty if it passes. The kind's own exceptions are raised as they are."""
    try:
        fault = next(_Check(problem).faults(seconds), None)
    except HstlError as error:
        return [str(error)]
    except ValueError as error:
        if "read-only" not in str(error):
            raise
        fault = "it changes the packing that `score` is given, or its own data. Change a .copy()."
    return [f"{problem.title} on {problem.name}: {fault}"] if fault else []


class _Check:
    """A random walk along the edge of what is feasible. Python comes first, since only it checks its indices."""

    def __init__(self, problem: GeneralProblem) -> None:
        self._problem, self._rng = problem, np.random.default_rng(0)
        self._python = KindScorer(problem, in_python, is_ordered=False)
        self._steps: list[tuple[list[int], Totals]] = []
        self._repairs: list[tuple[Bits, Bits]] = []
        self._best: int | None = None  # The highest feasible profit so far.

    def faults(self, seconds: float) -> Iterator[str]:
        if has_own(self._problem.kind, "flip") and self._problem.margins is None:
            yield "it has `flip`, but no `margins` for it to update."
        yield from self._walk(time.monotonic() + seconds)
        if is_compiled_kind(self._problem):
            yield from self._compiled_differences()
        yield from self._claims(seconds)

    def _score(self, packing: Bits) -> Totals:
        profit, violation = self._problem.totals(read_only(packing))
        if not violation and (self._best is None or profit > self._best):
            self._best = profit
        return profit, violation

    def _words(self, totals: Totals) -> str:
        return f"profit {self._problem.real_profit(totals[0])} and violation {self._problem.real_violation(totals[1])}"

    def _walk(self, deadline: float) -> Iterator[str]:
        scorer, rng, items = self._python, self._rng, self._problem.items
        totals = self._score(scorer.current)
        for step in range(_MOST_STEPS):
            if step >= _LEAST_STEPS and time.monotonic() > deadline:
                return
            # Mostly towards the edge, but some stretches go far beyond it.
            adds = rng.random() < (0.8 if step // items % 4 == 3 or not totals[1] else 0.3)
            wanted = np.flatnonzero(scorer.current != adds)
            tried = [*rng.integers(items, size=_NEIGHBOURS_A_STEP - 1), rng.choice(wanted if len(wanted) else items)]
            for item in map(int, tried):
                neighbour = scorer.current.copy()
                neighbour[item] ^= True
                totals, quick = self._score(neighbour), scorer.try_flips([item])
                self._steps.append(([item], quick))
                if quick != totals:
                    yield self._disagreement(item, quick, totals)
            scorer.current[:] = neighbour
            scorer.accept(was_whole=False)
            self._steps.append(([], totals))
            if step % _STEPS_A_REPAIR == _LEAST_STEPS - 1 and has_own(self._problem.kind, "repair"):
                yield from self._repair(neighbour | (rng.random(items) < rng.random() ** 3))

    def _disagreement(self, item: int, quick: Totals, full: Totals) -> str:
        packed = np.flatnonzero(self._python.current).tolist()
        shown = str(packed) if len(packed) <= _ITEMS_NAMED else f"{len(packed)} items"
        if self._problem.margins is None:
            return f"`score` gave one packing {self._words(quick)}, and then {self._words(full)}."
        culprit = "`margins`" if not any(not flips for flips, _ in self._steps) else "`margins` and `flip`"
        return (
            f"with {shown} packed, flipping item {item} gives {self._words(quick)} by {culprit}, "
            f"but {self._words(full)} by `score`."
        )

    def _repair(self, packing: Bits) -> Iterator[str]:
        repaired = packing.copy()
        returned = self._problem.kind.repair(repaired)  # type: ignore[func-returns-value]
        if returned is not None and returned is not repaired:
            yield "`repair` must change the packing in place, and return nothing."
        self._repairs.append((packing, repaired))
        # Where even the empty packing is infeasible, a repair may have to give up.
        if (violation := self._score(repaired)[1]) and not self._score(np.zeros_like(packing))[1]:
            yield f"`repair` left a packing with the violation {self._problem.real_violation(violation)}."

    def _compiled_differences(self) -> Iterator[str]:
        scorer, last = KindScorer(self._problem, server_for(self._problem), is_ordered=False), [0]
        for flips, expected in self._steps:
            if not flips:
                scorer.current[last] ^= True
                scorer.accept(was_whole=False)
            found, last = scorer.try_flips(flips) if flips else scorer.totals(scorer.current), flips
            if found != expected:
                yield f"compiled, it gives {self._words(found)}, but in Python {self._words(expected)}."
        for packing, expected_packing in self._repairs:
            scorer.fill(packing)
            if (packing != expected_packing).any():
                yield "compiled, `repair` gives another packing than in Python. It must not use random numbers."

    def _claims(self, seconds: float) -> Iterator[str]:
        problem = self._problem
        scorer = KindScorer(problem, server_for(problem))
        for share in np.linspace(0, 1, 20):
            scorer.fill(packing := self._rng.random(problem.items) < share**3)
            self._score(packing)
        if (optimal := problem.kind.optimal_packing(seconds)) is not None:
            seen, (profit, violation) = self._best, problem.score(optimal)
            if violation or (seen is not None and profit < problem.real_profit(seen)):
                yield "the packing from `optimal_packing` is infeasible, or another one beats it."
            self._score(np.array(optimal, np.bool_))
        if (bound := own_bound(problem)) is not None and self._best is not None and self._best > bound:
            beaten = (
                f"{problem.real_profit(bound)}, but a feasible packing has the profit {problem.real_profit(self._best)}"
            )
            yield f"`bound` is {beaten}."
