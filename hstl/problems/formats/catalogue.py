"""Layouts for a file of numbers: those that are read without an option, and those that are only offered."""

from collections.abc import Iterator
from itertools import product

ROWS, VECTORS = "[profit weight]", "[profit] [weight]"
_MKP, _MKNAP2 = "[profit] [weight]* capacity*", "[profit] capacity* [weight]*"
_ANSWERS = ("", "optimum", "[solution]", "optimum [solution]", "[solution] optimum")

PUBLISHED = {
    "plain": [f"n capacity {ROWS}", f"n capacity {ROWS} [solution]"],
    "jooken": ["n [_ profit weight] capacity"],
    "mkp": [f"n m optimum {_MKP}"],
    "orlib": [f"count n m optimum {_MKP}"],
    "mknap2": [f"m n {_MKNAP2} optimum"],
}
PUBLISHED["kplib"] = PUBLISHED["plain"]
ONE_INSTANCE_A_LINE = (f"n capacity {ROWS}", f"_ n capacity {ROWS}")


def counted(items: str, limits: str = "capacity") -> list[str]:
    return [f"n {limits} {items}", f"{limits} n {items}", f"n {items} {limits}"]


def common(rows: str | None) -> Iterator[str]:
    """`rows` is what the file's commonest line would be. None of these fits a published file that is cut short."""
    for items in filter(None, (VECTORS, rows)):
        limits = " ".join(["capacity"] * items.count("weight"))
        frames = counted(items, limits) + ([] if items.startswith("[_") else [f"{limits} {items}"])
        frames += [f"{items} capacity", "n [profit] capacity [weight]"] if items == VECTORS else []
        yield from map(" ".join, product(frames, _ANSWERS))
        yield from (f"n {limits} optimum {items}", f"n {items}", items)
    yield from (f"n m {_MKP}", f"n m {_MKP} optimum", f"count n m {_MKP}", f"m n {_MKNAP2}")


def offered() -> Iterator[str]:
    """Here `_` stands only for an item's number. Any other value might be what makes it another kind of problem."""
    several = [_MKNAP2, "[profit] capacity* [weight*]", "[weight]* capacity* [profit]"]
    several += ["[profit] ([weight] capacity)*", "[profit] (capacity [weight])*"]
    rows = [f"[{number}{values}]" for number in ("", "_ ") for values in ("profit weight*", "weight* profit")]
    for items in (*rows, "[profit] [weight]*", "[profit] [weight*]"):
        several += [f"{items} capacity*", f"capacity* {items}"]
    bodies = [body for items in (VECTORS, ROWS, "[_ profit weight]", "[profit weight _]") for body in counted(items)]
    bodies += map(" ".join, product(("n m", "m n", "n m optimum", "m n optimum"), several))
    for body in bodies:
        yield from (body, f"count {body}") if "optimum" in body else (body, f"{body} optimum", f"count {body}")
    for items in (VECTORS, ROWS):
        yield from (f"capacity {items}", f"{items} capacity", items)
    yield "[profit] capacity [weight]"
