"""A problem as a file for another program. hstl reads each of these back as the same problem."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any, NamedTuple

from hstl.errors import HstlError
from hstl.problems.general import users_faults
from hstl.problems.kind import has_own
from hstl.problems.problem import Problem

AUTO, ORIGINAL = "auto", "original"


class _Numbers(NamedTuple):
    """As text, with all their digits."""

    profits: list[str]
    weights: list[list[str]]
    capacities: list[str]

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.profits), len(self.capacities)

    @property
    def items(self) -> Iterable[tuple[str, ...]]:
        return zip(self.profits, *self.weights, strict=True)


def _lines(*rows: Iterable[Any]) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def _mkp(numbers: _Numbers) -> str:
    return _lines([*numbers.sizes, 0], numbers.profits, *numbers.weights, numbers.capacities)


_ONE_CONSTRAINT: dict[str, Callable[[_Numbers], str]] = {
    "plain": lambda each: _lines([len(each.profits), *each.capacities], *each.items),
    "kplib": lambda each: _lines([], [len(each.profits)], each.capacities, [], *each.items),
    "jooken": lambda each: _lines(
        [len(each.profits)], *([n, *row] for n, row in enumerate(each.items)), each.capacities
    ),
}
_WRITERS = _ONE_CONSTRAINT | {
    "mkp": _mkp,
    "orlib": lambda each: "1\n" + _mkp(each),
    "mknap2": lambda each: _lines(each.sizes[::-1], each.profits, each.capacities, *each.weights, [0]),
}
FORMATS = (AUTO, ORIGINAL, *_WRITERS)


def why_unwritable(problem: Problem, form: str) -> str:
    if form == ORIGINAL:
        return "" if problem.original else "it has no original file that holds just this problem. Choose a format."
    if not problem.is_plain and form != AUTO:
        return f"the format {form} is for plain knapsacks."
    if not problem.is_plain and not has_own(problem.kind, "write"):
        return "its kind has no write(self) method. Add one, or set `format: original`."
    if form in _ONE_CONSTRAINT and problem.constraints > 1:
        return f"the format {form} has one constraint. Use mkp."
    return ""


def as_file(problem: Problem, form: str) -> bytes:
    if form == ORIGINAL:
        assert problem.original is not None
        return problem.original.read()
    if not problem.is_plain:
        with users_faults(f"writing {problem.name}"):
            if not isinstance(text := problem.kind.write(), str):
                raise HstlError(f"write must return text, not {text!r:.60}.")
        return text.encode()
    scaled = problem.scaled
    weights = [_texts(row, scaled.weight_places) for row in scaled.weights]
    numbers = _Numbers(
        _texts(scaled.profits, scaled.profit_places), weights, _texts(scaled.capacities, scaled.weight_places)
    )
    return _WRITERS[form if form != AUTO else "plain" if problem.constraints == 1 else "mkp"](numbers).encode()


def _texts(values: Any, places: int) -> list[str]:
    return [f"{Decimal(value).scaleb(-places):f}" if places else str(value) for value in values.tolist()]
