"""From Numba's pages of errors to the user's own line, and a few plain words."""

import contextlib
import linecache
import re
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

from hstl.errors import HstlError

_ENGINE_FOLDER = str(Path(__file__).parent)

_INSTEAD_OF_A_DICT = "choose with `if` and `elif`, or keep numbers in a tuple"

# The first pattern that is found in Numba's message decides.
_PLAIN_WORDS = {
    r"Error: ((?:a solution is|flips takes) [^\n]+)": "{0}",
    r">>> clipped\(": "a move returns the new position, with one number an item",
    r"Untyped global name 'super'|LOAD_SUPER_ATTR": "`super()` is not available; write Parent.method(self, ...)",
    r"Untyped global name '(\w+)':[^\n]*<class 'dict'>": (
        "`{0}` is not a value that compiled code can hold, but a dict; " + _INSTEAD_OF_A_DICT
    ),
    r"Tuple\((?:Function|type\(CPUDispatcher)|Dict\[[^\n]*(?:Function|Dispatcher)": (
        "functions cannot be kept together; " + _INSTEAD_OF_A_DICT
    ),
    r"format spec in f-strings|FORMAT_WITH_SPEC"
    r"|>>> mod\((?:Literal\[str\]|unicode_type)|'format' of type (?:Literal|unicode)": (
        "compiled code cannot format text; give `print` the values themselves, or keep them with `evaluate.record`"
    ),
    r">>> <unknown function>\((?:Literal\[str\]|unicode_type)": "compiled code cannot read a number from text",
    r">>> <unknown function>\(([^\n]+)\)": "`int`, `float` and `bool` take one number, not {0}",
    r"Untyped global name '(\w+)'": "`{0}` is not a number, array, tuple or plain function that compiled code knows",
    r"name '(\w+)' is not defined": "`{0}` is not defined",
    r"(?:setattr: \(|for lowering )self_": (
        "`self` is read-only; keep what changes in local variables, or in an array that `__post_init__` makes"
    ),
    r"Unknown attribute '(\w+)' of type self": "`self.{0}` is not a method, a constant or a parameter of a simple type",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": "`{1}.{0}` is not available in compiled code",
    r"Unknown attribute '(\w+)' of type (\w+)": "`.{0}` is not available on {1} in compiled code",
    r"unsupported NumPy function '([\w.]+)'": "`{0}` is not available in compiled code",
    r"Cannot unify (.+?) and (.+?) for '([^.']+)": "`{2}` is {0} in one place and {1} in another; keep to one type",
    r"Can't unify return type": "this function returns values of different types",
    r"Cannot infer the type of variable '([^.']+)": "the type of `{0}` is unknown; start a list with an entry",
    r"Type of variable '\$.*cannot be determined": "Numba loses track of a value in here; take `:=` out of conditions",
    r"unsupported opcode \((\w+)\)": "Numba does not take this kind of statement ({0})",
    r"yield in a closure": "a generator expression is not available; put it in square brackets",
    r"No implementation of function .*?>>> ([^\n]+axis=[^\n]+)": "Numba has no {0}; loop over the other axis",
    r"No implementation of function .*?>>> ([^\n]+)": "Numba has no {0}",
}


class _Fault(NamedTuple):
    depth: int
    file: str
    line: int
    message: str


_faults: list[_Fault] = []
_open: list[FunctionType] = []


@contextlib.contextmanager
def watched(function: FunctionType) -> Iterator[None]:
    """Note a failure to compile the function. Numba may try again with other types, so it is not yet final."""
    file = function.__code__.co_filename
    _open.append(function)
    earlier = len(_faults)
    try:
        yield
        del _faults[earlier:]
    except Exception as error:
        if not file.startswith(_ENGINE_FOLDER):
            _faults.append(_Fault(len(_open), file, _line_of(error, function), str(error)))
        raise
    finally:
        _open.pop()


def _line_of(error: Exception, function: FunctionType) -> int:
    code, place = function.__code__, getattr(error, "loc", None)
    if getattr(place, "filename", None) == code.co_filename and (line := getattr(place, "line", None)):
        return int(line)
    mentioned = re.search(rf'{re.escape(Path(code.co_filename).name)}(?:", line | \()(\d+)', str(error))
    return int(mentioned[1]) if mentioned else code.co_firstlineno


@contextlib.contextmanager
def in_plain_words(name: str, way_out: str = "run it as it is with engine=numpy") -> Iterator[None]:
    _faults.clear()
    try:
        yield
    except Exception as error:
        if not _faults:
            raise HstlError(f"{name} cannot be compiled: {_reason(str(error))}.") from None
        fault = max(reversed(_faults), key=lambda fault: fault.depth)
        lines = [
            f"{name} cannot be compiled: {_reason(fault.message)}.",
            *place_in_source(fault.file, fault.line),
            f"Rewrite that line, or {way_out}.",
        ]
        raise HstlError("\n".join(lines)) from None


def place_in_source(file: str, line: int) -> list[str]:
    """As a traceback shows it."""
    source = linecache.getline(file, line).strip()
    return [f'  File "{file}", line {line}', *([f"    {source}"] if source else [])]


def _reason(message: str) -> str:
    message = re.sub(r"\x1b\[\d*m", "", message)
    for pattern, words in _PLAIN_WORDS.items():
        if found := re.search(pattern, message, re.DOTALL):
            return words.format(*found.groups())
    lines = (line.strip() for line in message.splitlines())
    return next((line for line in lines if line and not line.startswith("Failed in ")), "Numba gives no reason").rstrip(
        "."
    )
