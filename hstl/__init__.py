"""Harmony search with teaching-learning, its rivals, and experiments with them on 0-1 knapsack problems.

The names in `__all__` are the public API. Each is imported when first used, so `import hstl` is instant.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hstl.compiler import our_sources  # noqa: F401 (it must see the files before any other module is read from them)
from hstl.process import working_folder

__version__ = "1.4.0"
FORMAT_VERSION = 5

working_folder.hide_from(working_folder.NUMBA)

# A script in a clone imports this folder, even if hstl is installed. There, `hstl.runners` and others lie beside it.
if not os.path.isdir(os.path.join(__path__[0], "runners")):
    __path__.append(os.path.dirname(__path__[0]))

if TYPE_CHECKING:
    from hstl import draws, elementary, kinds
    from hstl.algorithms.base import Algorithm, Repairing, parameter
    from hstl.algorithms.continuous import ContinuousSearch, Swarm
    from hstl.algorithms.harmony import HarmonySearch, Memory
    from hstl.algorithms.program import Program
    from hstl.compiler.marks import compiled
    from hstl.errors import HstlError
    from hstl.evaluation.evaluator import Evaluator, Score
    from hstl.evaluation.repair import Repair
    from hstl.evaluation.result import Result
    from hstl.importing.api import import_runs
    from hstl.problems.generators import generate
    from hstl.problems.kind import Kind, Margins
    from hstl.problems.loading import load, load_all
    from hstl.problems.problem import Problem
    from hstl.results.cancelling import cancel
    from hstl.results.merging import merge
    from hstl.results.pruning import prune
    from hstl.results.status import Status, status
    from hstl.solving.api import solve
    from hstl.solving.checking import check

_HOMES = {
    "Algorithm": "algorithms.base",
    "ContinuousSearch": "algorithms.continuous",
    "Evaluator": "evaluation.evaluator",
    "HarmonySearch": "algorithms.harmony",
    "HstlError": "errors",
    "Kind": "problems.kind",
    "Margins": "problems.kind",
    "Memory": "algorithms.harmony",
    "Problem": "problems.problem",
    "Program": "algorithms.program",
    "Repair": "evaluation.repair",
    "Repairing": "algorithms.base",
    "Result": "evaluation.result",
    "Score": "evaluation.evaluator",
    "Status": "results.status",
    "Swarm": "algorithms.continuous",
    "analyze": "analysis.api",
    "cancel": "results.cancelling",
    "check": "solving.checking",
    "compiled": "compiler.marks",
    "generate": "problems.generators",
    "import_runs": "importing.api",
    "load": "problems.loading",
    "load_all": "problems.loading",
    "merge": "results.merging",
    "parameter": "algorithms.base",
    "prune": "results.pruning",
    "report": "analysis.api",
    "resume": "runners.api",
    "solve": "solving.api",
    "status": "results.status",
    "sweep": "runners.api",
}
__all__ = [
    "FORMAT_VERSION",
    "Algorithm",
    "ContinuousSearch",
    "Evaluator",
    "HarmonySearch",
    "HstlError",
    "Kind",
    "Margins",
    "Memory",
    "Problem",
    "Program",
    "Repair",
    "Repairing",
    "Result",
    "Score",
    "Status",
    "Swarm",
    "analyze",
    "cancel",
    "check",
    "compiled",
    "draws",
    "elementary",
    "generate",
    "import_runs",
    "kinds",
    "load",
    "load_all",
    "merge",
    "parameter",
    "prune",
    "report",
    "resume",
    "solve",
    "status",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in ("draws", "elementary", "kinds"):
        return import_module(f"hstl.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'hstl' has no attribute {name!r}")
    return getattr(import_module(f"hstl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
