"""Large helpers as machine code of their own, so that LLVM need not work through them again for each plug-in.

Other code calls them by their symbols. So whatever is stored takes along the helpers that it needs.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from numba.core import codegen, registry

from hstl.compiler import shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])


class Helper(NamedTuple):
    symbol: str
    code: Any
    needs: "list[Helper]"


_MARK = "hstl_apart"
_present: dict[str, Helper] = {}


class MachineCodeLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Shows the process only its own function. Others could meet namesakes from another cached file."""

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(generator, name)
        self.enable_object_caching()

    @shortcuts.given_up_on_a_fault()
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.name.startswith("NRT_"):
                function.linkage = "internal"
        super()._optimize_final_module()


def separately_compiled(function: Function) -> Function:
    """Mark a helper that does so much that a call to it costs little. It is never inlined."""
    vars(function)[_MARK] = True
    return function


def is_separate(function: object) -> bool:
    return getattr(function, _MARK, False)


@shortcuts.given_up_on_a_fault()
def add(symbol: str, library: MachineCodeLibrary) -> None:
    code = library.serialize_using_object_code()
    _present[symbol] = Helper(symbol, code, needed_by(library))


def needed_by(library: Any) -> list[Helper]:
    if not _present:
        return []
    called = (function.name for function in library._final_module.functions if function.is_declaration)
    return [_present[name] for name in called if name in _present]


def load(helpers: list[Helper]) -> None:
    for helper in helpers:
        if helper.symbol not in _present:
            load(helper.needs)
            registry.cpu_target.target_context.codegen().unserialize_library(helper.code)
            _present[helper.symbol] = helper
