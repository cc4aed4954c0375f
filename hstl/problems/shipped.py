"""The shipped kinds by name."""

from hstl.errors import HstlError, unknown
from hstl.kinds import Conflicts, Discounted, Quadratic, SetUnion
from hstl.kinds.reading import ShippedKind
from hstl.problems.kind import Kind

PLAIN = "knapsack"
SHIPPED_KINDS: dict[str, type[ShippedKind]] = {
    "set_union": SetUnion,
    "quadratic": Quadratic,
    "conflicts": Conflicts,
    "discounted": Discounted,
}


def is_kind(given: object) -> bool:
    return isinstance(given, type) and issubclass(given, Kind)


def kind_named(given: object) -> type[Kind]:
    if isinstance(given, type) and issubclass(given, Kind):
        return given
    if not isinstance(given, str) or given not in SHIPPED_KINDS:
        own = "In Python, give your own class itself; in a command, my_file.MyKind."
        raise HstlError(f"kind: {unknown('value', given, [PLAIN, *SHIPPED_KINDS])} {own}")
    return SHIPPED_KINDS[given]


def name_of_kind(kind: type[Kind]) -> str:
    return next((name for name, each in SHIPPED_KINDS.items() if each is kind), kind.__name__)
