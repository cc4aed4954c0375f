"""The compiled type of `evaluate`: its fields and methods."""

import numba

from hstl.compiler.jit import KERNEL_OPTIONS
from hstl.engines.compiled.plugins import binarising, evaluator, recording, repairing
from hstl.engines.compiled.plugins.handles import Handle
from hstl.engines.compiled.plugins.lowering import EVALUATOR_NAME, compile_along
from hstl.engines.compiled.plugins.state import Host, State
from hstl.evaluation.clock import Allowance
from hstl.problems.problem import Problem

_inlined = numba.njit(**KERNEL_OPTIONS)
STATE = numba.typeof(Host(Problem([1], [1], 1), Allowance(1), 0).state)
EVALUATOR = Handle(
    EVALUATOR_NAME,
    STATE,
    fields={name: State._fields.index(name) for name in ("problem", "budget", "time_limit", "current")},
    members={
        "used": property(_inlined(evaluator.used)),
        "progress": property(_inlined(evaluator.progress)),
        "remaining": property(_inlined(evaluator.remaining)),
        "__call__": _inlined(evaluator.call),
        "many": compile_along(evaluator.many),
        "flips": _inlined(evaluator.flips),
        "margins": _inlined(evaluator.margins),
        "pack_while_fit": compile_along(repairing.pack_while_fit),
        "accept": _inlined(evaluator.accept),
        "repair": compile_along(repairing.repair_in_place),
        "start": _inlined(evaluator.start),
        "binarise": compile_along(binarising.binarise),
        "record": _inlined(recording.record),
        "observe": compile_along(recording.observe),
    },
)
EVALUATOR.is_lasting = True
