"""Which engines can run an algorithm, and about how fast. Nothing here imports Numba."""

from collections.abc import Callable

from hstl import algorithms
from hstl.algorithms import program
from hstl.algorithms.base import Algorithm, repair_of
from hstl.algorithms.continuous import uses_continuous_loop
from hstl.algorithms.harmony import uses_harmony_loop
from hstl.compiler.marks import is_marked
from hstl.errors import check_choice
from hstl.evaluation.clock import Allowance
from hstl.evaluation.repair import REPAIRS
from hstl.evaluation.result import Outcome
from hstl.problems.problem import Problem

ENGINES = ("compiled", "numpy")

# Takes an algorithm of the class and parameters that it was prepared for, and last, a seed.
Engine = Callable[[Algorithm, Problem, Allowance, int], Outcome]

# The module of `compiled.rules` for each class. A subclass may change any step, so it inherits none.
RULES: dict[type[Algorithm], str] = {
    algorithms.HS: "hs",
    algorithms.EHS: "hs",
    algorithms.RandomSearch: "hs",
    algorithms.NGHS: "nghs",
    algorithms.ITHS: "iths",
    algorithms.HSTL: "hstl",
    algorithms.HSTLSection3: "hstl",
    algorithms.HSTLNoTP: "hstl",
    algorithms.TLBO: "tlbo",
    algorithms.GA: "ga",
    algorithms.HSTLPlus: "hstl_plus",
}
# The module of `compiled` that runs each class with a kernel written by hand. Others are compiled from their source,
# and so are these, with another kind of problem or a repair that has no twin.
KERNEL_DRIVERS = dict.fromkeys(RULES, "driver") | {algorithms.CoreTabu: "tabu_walk"}

_SET_UP_SECONDS = 3e-4


def engines_of(algorithm: type[Algorithm]) -> tuple[str, ...]:
    """The fastest first."""
    if issubclass(algorithm, program.Program):
        return (program.ENGINE,)
    steps: tuple[str, ...] = ("next_contest", "improvise") if uses_harmony_loop(algorithm) else ("search",)
    steps = ("next_turn", "move") if uses_continuous_loop(algorithm) else steps
    is_compiled = algorithm in KERNEL_DRIVERS or any(is_marked(getattr(algorithm, step, None)) for step in steps)
    return ENGINES if is_compiled else ("numpy",)


def engine_for(algorithm: type[Algorithm], wanted: str) -> str:
    """The wanted engine, or the algorithm's only one."""
    available = engines_of(algorithm)
    return wanted if check_choice("engine", wanted, ENGINES) in available else available[0]


def has_kernel(algorithm: Algorithm, *, is_plain: bool) -> bool:
    return type(algorithm) in KERNEL_DRIVERS and is_plain and repair_of(algorithm) in (None, *REPAIRS)


def driver_of(algorithm: Algorithm, engine: str, *, is_plain: bool) -> str:
    """The name of a module, whose `prepare(algorithm)` gives an `Engine`."""
    if isinstance(algorithm, program.Program):
        return "hstl.engines.programs.driver"
    if engine != "compiled":
        return "hstl.engines.interpreter"
    module = KERNEL_DRIVERS[type(algorithm)] if has_kernel(algorithm, is_plain=is_plain) else "plugins.driver"
    return f"hstl.engines.compiled.{module}"


def rough_seconds(algorithm: type[Algorithm], engine: str, problem: Problem, budget: int) -> float:
    """A run's time on the machine of docs/benchmarks.md."""
    stated = algorithm.rough_seconds(problem, budget)
    if stated is not None and problem.is_plain and engine == engines_of(algorithm)[0]:
        return _SET_UP_SECONDS + stated
    if engine == "compiled" and algorithm in KERNEL_DRIVERS and problem.is_plain:
        return _SET_UP_SECONDS + budget * (5e-8 + 1e-10 * problem.items * (1 + problem.constraints / 10))
    if engine == "compiled":  # Most searches draw a number or two for each item.
        return _SET_UP_SECONDS + budget * (2e-7 + 5e-9 * problem.items)
    return _SET_UP_SECONDS + budget * (6e-5 + 2e-8 * problem.items)
