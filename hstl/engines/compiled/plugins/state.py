"""The compiled evaluator's arrays, and the Python side that owns them and answers its calls."""

import ctypes
import enum
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints, Words
from hstl.engines.compiled import knapsack
from hstl.engines.compiled.bits import padded_words
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Record, empty_record
from hstl.engines.compiled.plugins.host import nanoseconds
from hstl.engines.compiled.plugins.names import text_at
from hstl.engines.compiled.repair import Ranking, fill_ranking, unranked
from hstl.engines.compiled.simd import aligned
from hstl.evaluation import evaluator
from hstl.evaluation.binarisation import NO_OLD_BITS, NOT_A_BINARISATION, bracket_tables
from hstl.evaluation.clock import Allowance, Clock
from hstl.evaluation.evaluator import BudgetSpent, MalformedSolution
from hstl.evaluation.repair import BY_PRICES, BY_SHARES, NOT_A_REPAIR, REPAIRS
from hstl.evaluation.result import Outcome
from hstl.evaluation.series import MOST_SERIES, TOO_MANY_SERIES, Recorder
from hstl.evaluation.start import COINS, NEVER_STARTED, starting_packing
from hstl.evaluation.streams import search_generator, unpack, write_words
from hstl.problems.problem import Problem

# Places in `counts`.
USED = 0
COUNTDOWN = 1  # Evaluations until the next look at the time.
LAST_LOOK, NEXT_READING = 2, 3  # In nanoseconds.
HAS_STARTED = 4
FLIPPED = 5  # How many of `flipped` the last trial was, or WHOLE.
JOURNALED = 6  # How many of `journal` hold, or WHOLE when it must be copied.
REPAIRS_USED = 7  # One bit a method.
RANKED = 8  # One bit an order.
POPULATION_DUE = 9
DETAIL = 10  # This and the next two belong to a request.
WHOLE = -1


class Request(enum.IntEnum):
    READ_CLOCK = 0
    RANK_ITEMS = 1
    BUDGET_SPENT = 2
    WRONG_LENGTH = 3
    NOT_BINARY = 4
    HOLDS_NAN = 5
    NOT_ITEMS = 6
    NOT_A_REPAIR = 7
    START = 8
    NOT_A_BINARISATION = 9
    NO_OLD_BITS = 10
    NEW_SERIES = 11
    OBSERVE = 12


class ProblemView(NamedTuple):
    items: int
    constraints: int
    profits: Floats
    weights: Floats
    capacities: Floats


class Walk(NamedTuple):
    """The current packing and the trial, which was scored last. Totals are the profit, then each constraint's room."""

    current: Bits
    current_words: Words
    current_totals: Ints
    trial_words: Words
    trial_totals: Ints
    flipped: Ints
    journal: Ints  # The flips that lead from the best packing to the current one.


class Scratch(NamedTuple):
    flags: Bits
    before: Words
    after: Words
    kept: Bits
    brackets: np.ndarray
    verdicts: np.ndarray


class Recorded(NamedTuple):
    """A row a series, and in the last two a column a checkpoint."""

    digests: Words  # Of their names.
    evaluations: Ints  # -1 where there was none.
    values: Floats


class State(NamedTuple):
    problem: ProblemView
    budget: int
    current: Bits  # A read-only view of the walk's.
    by_time: bool
    share: Floats
    counts: Ints
    host: int  # The address of the function that answers requests.
    profit_unit: float
    weight_unit: float
    profits: Ints
    knapsack: Knapsack
    rankings: tuple[Ranking, ...]  # By order.
    has_start: bool
    record: Record
    log: Ints  # A row for each of the first evaluations, from 0.
    recorded: Recorded
    bracket_tables: np.ndarray
    walk: Walk
    scratch: Scratch
    bits: np.random.BitGenerator  # Behind the search's `rng`, which the random repair shares.


class Host:
    def __init__(self, problem: Problem, allowance: Allowance, seed: int, start: str = COINS) -> None:
        self._clock, self._problem, self._start = Clock(allowance), problem, start
        self._answer = self.answer  # Kept, since compiled code knows it only by its address.
        scaled, items = problem.scaled, problem.items
        words = padded_words(items)
        current_words, trial_words, before, after = aligned((4, words), np.uint64)
        current, totals = np.zeros(items, np.bool_), np.append(0, scaled.capacities)
        read_only = current.view()
        read_only.flags.writeable = False
        # Beyond about one flip a word, it is quicker to treat a packing as a whole.
        flipped, journal = np.zeros((2, words), np.int64)
        self._recorder, self._names = Recorder(allowance, self._clock, items), list[str]()
        shape = MOST_SERIES, len(allowance.marks)
        self.state = State(
            problem=ProblemView(items, problem.constraints, problem.profits, problem.weights, problem.capacities),
            budget=allowance.evaluations,
            current=read_only,
            by_time=allowance.budget is None,
            share=np.zeros(1),
            counts=np.zeros(DETAIL + 3, np.int64),
            host=id(self._answer),
            profit_unit=float(10**scaled.profit_places),
            weight_unit=float(10**scaled.weight_places),
            profits=np.array(scaled.profits),
            knapsack=knapsack.build(scaled),
            rankings=tuple(unranked(items, problem.constraints) for _ in (BY_SHARES, BY_PRICES)),
            has_start=start != COINS,
            record=empty_record(allowance.marks, words),
            log=np.zeros((allowance.logged + 1, 2), np.int64),
            recorded=Recorded(np.zeros(MOST_SERIES, np.uint64), np.empty(shape, np.int64), np.empty(shape)),
            bracket_tables=bracket_tables(),
            walk=Walk(current, current_words, totals, trial_words, totals.copy(), flipped, journal),
            scratch=Scratch(
                np.zeros(items, np.bool_),
                before,
                after,
                np.zeros(items, np.bool_),
                np.empty(items, np.uint32),
                np.empty(items, np.uint8),
            ),
            bits=search_generator(seed).bit_generator,
        )
        self.state.counts[POPULATION_DUE] = self._recorder.due

    def answer(self, request: int) -> None:
        counts, scaled = self.state.counts, self._problem.scaled
        match request:
            case Request.READ_CLOCK:
                self._clock.read(int(counts[USED]) + 1)
                self.state.share[0] = self._clock.share
                counts[NEXT_READING] = nanoseconds() + int(1e9 * self._clock.stretch)
                if counts[USED] and self._clock.is_up:
                    raise BudgetSpent
            case Request.RANK_ITEMS:
                fill_ranking(self.state.rankings[counts[DETAIL]], scaled, counts[DETAIL])
                counts[RANKED] |= 1 << counts[DETAIL]
            case Request.START:
                if (packing := starting_packing(self._start, self._problem)) is not None:
                    write_words(packing, self.state.scratch.after)
            case Request.NEW_SERIES:
                if len(self._names) == MOST_SERIES:
                    raise ValueError(TOO_MANY_SERIES)
                self.state.recorded.evaluations[len(self._names)] = -1
                self._names.append(text_at(*counts[DETAIL:].tolist()))
            case Request.OBSERVE:
                address, *shape = counts[DETAIL:].tolist()
                members = np.ctypeslib.as_array(ctypes.cast(address, ctypes.POINTER(ctypes.c_double)), shape)
                self._recorder.observe(int(counts[USED]), members)
                counts[POPULATION_DUE] = self._recorder.due
            case Request.NOT_A_BINARISATION:
                raise ValueError(NOT_A_BINARISATION)
            case Request.NO_OLD_BITS:
                raise MalformedSolution(NO_OLD_BITS)
            case Request.BUDGET_SPENT:
                raise BudgetSpent
            case Request.WRONG_LENGTH:
                raise MalformedSolution(
                    f"a solution is a vector of {self._problem.items} numbers, not of {counts[DETAIL]}."
                )
            case Request.NOT_BINARY:
                raise MalformedSolution(evaluator.NOT_BINARY)
            case Request.HOLDS_NAN:
                raise MalformedSolution(evaluator.HOLDS_NAN)
            case Request.NOT_ITEMS:
                raise MalformedSolution(evaluator.NOT_ITEMS)
            case Request.NOT_A_REPAIR:
                raise ValueError(NOT_A_REPAIR)

    def outcome(self) -> Outcome:
        record, scaled = self.state.record, self._problem.scaled
        improvements = record.improvements[record.improvements[:, 0] >= 0]
        if not len(improvements):
            raise MalformedSolution(evaluator.NOTHING_SCORED)
        solution = unpack(record.solution, self._problem.items)
        # Compiled code does not check its indices, so a search can write where it should not.
        violation = np.maximum(scaled.weights @ solution - scaled.capacities, 0).sum()
        if (scaled.profits @ solution, violation) != tuple(improvements[-1, 1:]):
            raise MalformedSolution("the search wrote outside its arrays; `hstl check` shows where.")
        counts = self.state.counts.tolist()
        if self._start != COINS and not counts[HAS_STARTED]:
            raise MalformedSolution(NEVER_STARTED)
        for name, evaluations, values in zip(self._names, *self.state.recorded[1:], strict=False):
            self._recorder.points[name] = list(
                zip(evaluations[evaluations >= 0], values[evaluations >= 0], strict=True)
            )
        return self._clock.stop(solution, improvements, counts[USED])._replace(
            series=self._recorder.series(counts[USED]),
            log=self.state.log[1 : counts[USED] + 1],
            repairs=[name for number, name in enumerate(REPAIRS) if counts[REPAIRS_USED] >> number & 1],
            start=self._start if counts[HAS_STARTED] else None,
        )

    def close(self) -> None:
        """Break the circle of references, so that the arrays go at once."""
        del self._answer
