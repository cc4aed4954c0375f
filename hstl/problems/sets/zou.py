"""f1 to f10, as printed in Zou, Gao, Li and Wu, Applied Soft Computing 11(2), 2011."""

import functools
import re
from decimal import Decimal

from hstl.problems.problem import Problem

# The capacity, the optimum, the profits and the weights.
_NUMBERS = {
    "f1": (269, "295", "55 10 47 5 4 50 8 61 85 87", "95 4 60 32 23 72 80 62 65 46"),
    "f2": (
        878,
        "1024",
        "44 46 90 72 91 40 75 35 8 54 78 40 77 15 61 17 75 29 75 63",
        "92 4 43 83 84 68 92 82 6 44 32 18 56 83 25 96 70 48 14 58",
    ),
    "f3": (20, "35", "9 11 13 15", "6 5 9 7"),
    "f4": (11, "23", "6 10 12 13", "2 4 6 7"),
    "f5": (
        375,
        "481.069368",
        "0.125126 19.330424 58.500931 35.029145 82.284005 17.410810 71.050142 30.399487 9.140294 14.731285 "
        "98.852504 11.908322 0.891140 53.166295 60.176397",
        "56.358531 80.874050 47.987304 89.596240 74.660482 85.894345 51.353496 1.498459 36.445204 16.589862 "
        "44.569231 0.466933 37.788018 57.118442 60.716575",
    ),
    "f6": (60, "52", "20 18 17 15 15 10 5 3 1 1", "30 25 20 18 17 11 5 2 1 1"),
    "f7": (50, "107", "70 20 39 37 7 5 10", "31 10 20 19 4 3 6"),
    "f8": (
        10000,
        "9767",
        "981 980 979 978 977 976 487 974 970 485 485 970 970 484 484 976 974 482 962 961 959 958 857",
        "983 982 981 980 979 978 488 976 972 486 486 972 972 485 485 969 966 483 964 963 961 958 959",
    ),
    "f9": (80, "130", "33 24 36 37 12", "15 20 17 8 31"),
    "f10": (
        879,
        "1025",
        "91 72 90 46 55 8 35 75 61 15 77 40 63 75 29 75 17 78 40 44",
        "84 83 43 4 44 6 82 92 25 83 56 18 58 14 48 70 96 32 68 92",
    ),
}
NAMES = tuple(_NUMBERS)


def instance(name: str) -> Problem:
    capacity, optimum, profits, weights = _NUMBERS[name]
    return Problem(profits.split(), weights.split(), capacity, name=name, optimum=Decimal(optimum))


def names_in(text: str) -> list[str]:
    """`f3`, a range such as `f1-f5`, or the name of its usual file, `f3_l-d_kp_4_20`."""
    if ends := re.fullmatch(r"f(\d\d?)(?:-|\.\.)f?(\d\d?)", text):
        return list(NAMES[int(ends[1]) - 1 : int(ends[2])]) if 0 < int(ends[1]) <= int(ends[2]) <= len(NAMES) else []
    files = {name: f"{name}_l-d_kp_{len(each[2].split())}_{each[0]}" for name, each in _NUMBERS.items()}
    return [name for name, file in files.items() if text in (name, file)]


@functools.cache
def ids() -> set[str]:
    return {instance(name).id for name in NAMES}
