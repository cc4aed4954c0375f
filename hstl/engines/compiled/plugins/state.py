"""The compiled evaluator's arrays, and the Python side that owns them and answers its calls."""

import ctypes
import enum
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hstl.arrays import Bits, Floats, Ints, Words
from hstl.engines.compiled import knapsack
from hstl.engines.compiled.bits import padded_words
from hstl.engines.compiled.knapsack import Knapsack
from hstl.engines.compiled.memory import Record, empty_record
from hstl.engines.compiled.plugins.kind_data import Address
from hstl.engines.compiled.plugins.names import digests_of, text_at
from hstl.engines.compiled.repair import Ranking, fill_ranking, unranked
from hstl.engines.compiled.simd import aligned
from hstl.evaluation import solutions
from hstl.evaluation.binarisation import NO_OLD_BITS, NOT_A_BINARISATION, bracket_tables
from hstl.evaluation.clock import Allowance, Clock
from hstl.evaluation.evaluator import BudgetSpent
from hstl.evaluation.kind_requests import ServerMaker, in_python
from hstl.evaluation.repair import NOT_A_REPAIR, REPAIRS, NoRepair, Repair, apply_repair, scaled_penalty
from hstl.evaluation.repair_names import repair_named
from hstl.evaluation.result import Outcome
from hstl.evaluation.scorers import BY_PRICES, BY_SHARES, NO_PRICES, KindScorer, scorer_for
from hstl.evaluation.series import MOST_SERIES, TOO_MANY_SERIES, Recorder
from hstl.evaluation.solutions import MalformedSolution
from hstl.evaluation.start import COINS, NEVER_STARTED, starting_packing
from hstl.evaluation.streams import search_generator, unpack, write_words
from hstl.problems.kind import Margins
from hstl.problems.problem import Problem, Scaled, read_only
from hstl.system import system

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
USED_MARGINS = 10
HAS_ENOUGH = 11
DETAIL = 12  # This and the next two belong to a request.
WHOLE = -1
_NO_KNAPSACK = Scaled(np.zeros(1, np.int64), np.zeros((1, 1), np.int64), np.zeros(1, np.int64))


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
    SERVE = 13
    OWN_REPAIR = 14
    NO_PRICES = 15


class ProblemView(NamedTuple):
    items: int
    constraints: int
    profits: Floats
    weights: Floats
    capacities: Floats
    kind: Address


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
    singles: tuple[np.ndarray, np.ndarray]


class Recorded(NamedTuple):
    """A row a series, and in the last two a column a checkpoint."""

    digests: Words  # Of their names.
    evaluations: Ints  # -1 where there was none.
    values: Floats


class Counter(NamedTuple):
    """The evaluator's side of a kind's buffers. Without `addresses`, Python answers."""

    packing: Bits
    shuffled: Ints
    numbers: Ints
    addresses: tuple[int, int, int]


class OwnRepair(NamedTuple):
    """The algorithm's repair, if it is none of the named ones. Without `addresses`, it is in Python."""

    digests: Words  # Of its name.
    method: Ints
    packing: Bits
    probe_words: Words  # These two are for the packings that it scores.
    probe_totals: Ints
    addresses: tuple[int, int]  # Of its machine code, and of its `self`.


class MachineCode(NamedTuple):
    addresses: tuple[int, int] = (0, 0)
    kept_alive: object = None


class Setting(NamedTuple):
    start: str = COINS
    repair: object = None
    server: ServerMaker = in_python
    compile_repair: Callable[[Repair], MachineCode] = lambda repair: MachineCode()
    kind: int = 0  # The address of its data, if the algorithm reads that.


class State(NamedTuple):
    problem: ProblemView
    budget: int
    time_limit: float
    enough: int
    current: Bits  # A read-only view of the walk's.
    by_time: bool
    share: Floats
    counts: Ints
    host: int  # The address of the function that answers requests.
    profit_unit: float
    weight_unit: float
    infeasible_rank: int
    penalty: tuple[int, int]
    margins: Margins
    own_repair: OwnRepair
    is_plain: bool  # Then the next three hold the problem. Otherwise the fourth leads to it.
    profits: Ints
    knapsack: Knapsack
    rankings: tuple[Ranking, ...]  # By order.
    counter: Counter
    has_start: bool
    record: Record
    log: Ints  # A row for each of the first evaluations, from 0.
    recorded: Recorded
    bracket_tables: np.ndarray
    walk: Walk
    scratch: Scratch
    bits: np.random.BitGenerator  # Behind the search's `rng`, which the random repair shares.


class Host:
    def __init__(self, problem: Problem, allowance: Allowance, seed: int, setting: Setting = Setting()) -> None:  # noqa: B008
        self._scorer = scorer = scorer_for(problem, setting.server)
        self._clock, self._problem, self._start = Clock(allowance), problem, setting.start
        self._answer = self.answer  # Kept, since compiled code knows it only by its address.
        self._rng, self._repair_names = search_generator(seed), (*REPAIRS, str(setting.repair))
        items, words = problem.items, padded_words(problem.items)
        current_words, trial_words, before, after = aligned((4, words), np.uint64)
        # Beyond about one flip a word, it is quicker to treat a packing as a whole.
        flipped, journal = np.zeros((2, words), np.int64)
        if isinstance(scorer, KindScorer):
            buffers, scaled = scorer.buffers, _NO_KNAPSACK
            totals, margins, flipped = buffers.blank.totals * (1, -1), buffers.walk.table, buffers.flipped[:words]
            counter = Counter(buffers.packing, buffers.shuffled, buffers.numbers, scorer.server.addresses)
        else:
            scaled, totals = problem.scaled, np.append(0, problem.scaled.capacities)
            margins = Margins(np.array(scaled.profits), np.ascontiguousarray(scaled.weights), totals[1:], totals[:0])
            counter = Counter(scorer.current[:0], flipped[:0], flipped[:0], (0, 0, 0))
        self._repair = repair_named(setting.repair) or NoRepair()
        self._repair.prepare(scorer)
        self._repair_code = setting.compile_repair(self._repair)
        self._recorder, self._names = Recorder(allowance, self._clock, items), list[str]()
        shape = MOST_SERIES, len(allowance.marks)
        self.state = State(
            problem=ProblemView(
                items, problem.constraints, problem.profits, problem.weights, problem.capacities, Address(setting.kind)
            ),
            budget=allowance.evaluations,
            time_limit=float(allowance.cpu_seconds or np.inf),
            enough=allowance.enough,
            current=read_only(scorer.current),
            by_time=allowance.budget is None,
            share=np.zeros(1),
            counts=np.zeros(DETAIL + 3, np.int64),
            host=id(self._answer),
            profit_unit=float(10 ** problem.places[0]),
            weight_unit=float(10 ** problem.places[1]),
            infeasible_rank=problem.infeasible_rank,
            penalty=scaled_penalty(self._repair, scorer),
            margins=Margins(*map(read_only, margins)),
            own_repair=OwnRepair(
                digests_of([str(setting.repair)] if repair_named(setting.repair) else []),
                np.array(self._repair.method, np.int64),
                np.zeros(items, np.bool_),
                aligned((words,), np.uint64),
                totals.copy(),
                self._repair_code.addresses,
            ),
            is_plain=problem.is_plain,
            profits=np.array(scaled.profits),
            knapsack=knapsack.build(scaled),
            rankings=tuple(unranked(*scaled.weights.shape[::-1]) for _ in (BY_SHARES, BY_PRICES)),
            counter=counter,
            has_start=setting.start != COINS,
            record=empty_record(allowance.marks, words),
            log=np.zeros((allowance.logged + 1, 2), np.int64),
            recorded=Recorded(np.zeros(MOST_SERIES, np.uint64), np.empty(shape, np.int64), np.empty(shape)),
            bracket_tables=bracket_tables(),
            walk=Walk(scorer.current, current_words, totals, trial_words, totals.copy(), flipped, journal),
            scratch=Scratch(
                np.zeros(items, np.bool_),
                before,
                after,
                np.zeros(items, np.bool_),
                np.empty(items, np.uint32),
                np.empty(items, np.uint8),
                (np.empty(items, np.float32), np.empty(items, np.float32)),
            ),
            bits=self._rng.bit_generator,
        )
        self.state.counts[POPULATION_DUE] = self._recorder.due
        self.state.counts[REPAIRS_USED] = bool(self.state.penalty[1]) << len(REPAIRS)

    def answer(self, request: int) -> None:
        counts = self.state.counts
        match request:
            case Request.SERVE if isinstance(self._scorer, KindScorer):
                self._scorer.server.call(int(counts[DETAIL]))
            case Request.OWN_REPAIR:
                apply_repair(self._repair, self._scorer, self.state.own_repair.packing, self._rng)
            case Request.READ_CLOCK:
                self._clock.read(int(counts[USED]) + 1)
                self.state.share[0] = self._clock.share
                counts[NEXT_READING] = system.nanoseconds() + int(1e9 * self._clock.stretch)
                if counts[HAS_ENOUGH] or (counts[USED] and self._clock.is_up):
                    raise BudgetSpent
            case Request.RANK_ITEMS:
                fill_ranking(self.state.rankings[counts[DETAIL]], self._problem.scaled, counts[DETAIL])
                counts[RANKED] |= 1 << counts[DETAIL]
            case Request.START:
                if (packing := starting_packing(self._start, self._scorer)) is not None:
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
                raise MalformedSolution(solutions.NOT_BINARY)
            case Request.HOLDS_NAN:
                raise MalformedSolution(solutions.HOLDS_NAN)
            case Request.NOT_ITEMS:
                raise MalformedSolution(solutions.NOT_ITEMS)
            case Request.NOT_A_REPAIR:
                raise ValueError(NOT_A_REPAIR)
            case Request.NO_PRICES:
                raise ValueError(NO_PRICES)

    def outcome(self) -> Outcome:
        record, problem = self.state.record, self._problem
        improvements = record.improvements[record.improvements[:, 0] >= 0]
        if not len(improvements):
            raise MalformedSolution(solutions.NOTHING_SCORED)
        solution = unpack(record.solution, self._problem.items)
        # Compiled code does not check its indices, so a search can write where it should not.
        if problem.is_plain and problem.totals(solution) != tuple(improvements[-1, 1:]):
            raise MalformedSolution("the search wrote outside its arrays; `hstl check` shows where.")
        if not problem.is_plain and self._scorer.totals(solution) != tuple(improvements[-1, 1:]):
            raise MalformedSolution(solutions.WRONG_SHORTCUTS)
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
            repairs=[name for number, name in enumerate(self._repair_names) if counts[REPAIRS_USED] >> number & 1],
            start=self._start if counts[HAS_STARTED] else None,
            used_margins=bool(counts[USED_MARGINS]),
        )

    def close(self) -> None:
        """Break the circle of references, so that the arrays go at once."""
        del self._answer
