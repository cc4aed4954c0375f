"""The contract beneath the evaluator: a kind of problem, in which a packing is one bit an item."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from hstl.arrays import Bits, Ints
from hstl.errors import HstlError, unknown
from hstl.process.own_modules import note_own_files

# Profits and violations stay below this, so that they and a score's rank are exact also as floats.
LARGEST_TOTAL = 2**52
_RESERVED = ("name", "optimum", "given")

Draw = Callable[[Any, Any, int], Ints]  # draw(low, high, count): whole numbers, with both ends included.


class Margins(NamedTuple):
    """What each item adds to a packing: the value with that item, less the value without it.

    `gains` is that for the profit, and `loads` has a row of it for each constraint. `room` is what the packing leaves
    of each constraint, and the violation is the sum of all room below 0. `notes` are for the kind's own use.
    """

    gains: Any
    loads: Any
    room: Any
    notes: Any = ()


class Kind:
    """Subclass this for a problem of your own. Annotated class attributes are its data: numbers and arrays.

    It needs `items` and `score`. All other methods are optional.
    """

    # Raise it whenever a score or a repair changes, so that stored runs are not reused.
    _version: ClassVar[int] = 1
    profit_decimals: ClassVar[int] = 0  # With 2, `score` counts its profit in hundredths.
    violation_decimals: ClassVar[int] = 0

    items: int

    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls):
            raise HstlError(f"{cls.__name__}: declare its data as `name: type`, and use __post_init__, not __init__.")
        if taken := [name for name in data_names(cls) if name in _RESERVED or callable(getattr(Kind, name, None))]:
            raise HstlError(f"{cls.__name__}: hstl uses the name `{taken[0]}`, so call that data something else.")
        if not is_shipped(cls):
            note_own_files()

    def __init__(self, *values: Any, name: str | None = None, optimum: object = None, **data: Any) -> None:
        title, names = type(self).__name__, data_names(type(self))
        if len(values) > len(names) or data.keys() & names[: len(values)]:
            raise HstlError(f"{title} takes each of these once: {', '.join(names)}.")
        if strays := [key for key in data if key not in names]:
            raise HstlError(f"{title}: {unknown('argument', strays[0], names)}")
        data = {key: getattr(self, key) for key in names if hasattr(type(self), key)} | data
        data |= dict(zip(names, values, strict=False))
        if missing := [key for key in names if key not in data]:
            raise HstlError(f"{title} needs {', '.join(missing)}.")
        self.name, self.optimum = name, optimum
        # A worker or a folder makes the same problem from these, whatever __post_init__ does to the attributes.
        self.given = {key: _as_data(f"{title}: {key}", data[key]) for key in names}
        vars(self).update(self.given)
        try:
            self.__post_init__()
        except ValueError as fault:
            raise HstlError(str(fault)) from fault

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name or 'problem'!r}>"

    def __post_init__(self) -> None:
        """Check the data, raising ValueError, and make whatever else the methods use."""

    def score(self, packing: Bits) -> tuple[int, int]:
        """The profit and the violation, as whole numbers. The packing is feasible if its violation is 0."""
        raise HstlError(f"{type(self).__name__} needs a score(self, packing) method.")

    def margins(self) -> Margins | None:
        """Those of the empty packing. With `flip`, they give a neighbour's score without scoring it in full."""
        return None

    def flip(self, packing: Bits, item: int, margins: Margins) -> None:
        """`item` has just been flipped in `packing`. Update the other items' gains and loads, and your notes."""

    def repair(self, packing: Bits) -> None:
        """Make the packing feasible, in place, and add what still fits. Without it, hstl has a general way."""

    def bound(self) -> int | None:
        """A profit that no feasible packing exceeds."""
        return None

    def optimal_packing(self, seconds: float) -> Bits | None:
        """From an exact method, or None if that cannot finish in this time."""
        return None

    def features(self) -> dict[str, float]:
        """Numbers that describe this problem, for `hstl inspect` and the report."""
        return {}

    @classmethod
    def read(cls, text: str) -> Self | Sequence[Self]:
        """The problem in a file's text, or a list of them."""
        raise HstlError(f"{cls.__name__} has no read(cls, text) method, so it cannot read a file.")

    def write(self) -> str:
        """The text of its file, for another program."""
        raise HstlError(f"{type(self).__name__} has no write(self) method.")

    @classmethod
    def generate(cls, items: int, draw: Draw) -> Self:
        """A random problem. Further arguments, with defaults, become keys of the generator."""
        raise HstlError(f"{cls.__name__} has no generate(cls, items, draw) method.")


def data_names(kind: type[Kind]) -> list[str]:
    declared = (inspect.get_annotations(base) for base in reversed(kind.__mro__) if base is not Kind)
    names = {name: None for each in declared for name, annotation in each.items() if "ClassVar" not in str(annotation)}
    return [name for name in names if name not in ("profit_decimals", "violation_decimals")]


def is_shipped(kind: type[Kind]) -> bool:
    return kind.__module__.startswith("hstl.")


def version_of_kind(kind: type[Kind]) -> str:
    """A sweep gives a user's kind a digest of its code instead."""
    return f"{kind.__name__}/{kind._version}"


def has_own(kind: Kind | type[Kind], method: str) -> bool:
    return inspect.getattr_static(kind, method) is not inspect.getattr_static(Kind, method)


def _as_data(label: str, value: Any) -> Any:
    """A plain number, or a read-only array of one of three types."""
    try:
        with warnings.catch_warnings(action="error"):
            array = np.asarray(value)
    except (ValueError, Warning):
        raise HstlError(f"{label} has rows of different lengths. Give a matrix of 0 and 1, or pairs.") from None
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise HstlError(f"{label} must be a finite number, or an array of them, not {value!r:.60}.")
    if array.dtype.kind == "u" and array.max(initial=0) >= 2**63:
        raise HstlError(f"{label} has a number of 2^63 or more.")
    if not array.ndim:
        return array.item()
    is_float = array.dtype.kind == "f" and array.size > 0  # NumPy takes an empty list for floats.
    copy = np.array(array, np.bool_ if array.dtype.kind == "b" else np.float64 if is_float else np.int64, order="C")
    copy.flags.writeable = False
    return copy


def empty_margins(kind: Kind) -> Margins | None:
    """The kind's own, checked, and as the arrays that `flip` gets."""
    if (margins := kind.margins()) is None:
        return None
    title = f"{type(kind).__name__}.margins"
    if not isinstance(margins, Margins):
        raise HstlError(f"{title} must return hstl.Margins, not {margins!r:.60}.")
    arrays = [np.asarray(_as_data(f"{title}: {name}", each)) for name, each in margins._asdict().items()]
    if any((each != np.round(each)).any() for each in arrays if each.dtype.kind == "f"):
        raise HstlError(f"{title} must hold whole numbers.")
    gains, loads, room, notes = (each.astype(np.int64) for each in arrays)
    loads, room = np.atleast_2d(loads), np.atleast_1d(room)
    if gains.shape != (kind.items,) or room.ndim > 1 or loads.shape != (len(room), kind.items) or notes.ndim != 1:
        raise HstlError(
            f"{title} needs {kind.items} gains, a row of as many loads for each room, and a vector of notes. "
            f"Their shapes are {gains.shape}, {loads.shape}, {room.shape} and {notes.shape}."
        )
    return Margins(gains, loads, room, notes)
