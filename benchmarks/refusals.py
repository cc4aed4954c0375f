"""How long a file that is no problem takes to refuse, at 1 MB and just under 10 MB. The files are seeded.

python benchmarks/refusals.py [NUMBER OF RANDOM KINDS]
"""

import contextlib
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

from common import show

import hstl

SIZES = (1_000_000, 9_900_000)
# Each is repeated to fill the file.
UNITS = [
    "[",
    "(",
    "{",
    '"',
    " ",
    "\n",
    " \n",
    ",",
    "a",
    "1",
    "1.",
    "1,",
    "1;",
    "1\t",
    "1 ",
    "1\n",
    "a,",
    "a ",
    "a\n",
    "a=[",
]
UNITS += [
    "1 2 3\n",
    "1,2,3\n",
    "1.5 2.5 3.5\n",
    "1,5;2,5;3\n",
    "x 1 2 3\n",
    "n 1\n",
    "1 1\n1\n",
    "#\n",
    "[1,",
    "weight,",
]
OPENINGS = ["", "", "3 9\n", "7\n", "profit,weight\n", "name\n", "{", "problem a\n"]
PIECES = [*"0123456789 \n\t,;.-e[](){}:=#\"'|", "  ", "12", "\n", " ", "n ", "c ", "weight", "value", "capacity", "é"]


def kinds(count):
    yield from (("", unit) for unit in UNITS)
    yield "profit,weight\n", "1,2\n"
    rng = random.Random(0)
    for _ in range(count):
        yield rng.choice(OPENINGS), "".join(rng.choices(PIECES, k=rng.choice([1, 2, 4, 12])))


def seconds(opening, unit, size):
    Path(file := f"{folder}/file.txt").write_text(opening + unit * (size // len(unit.encode())))
    started = time.perf_counter()
    with contextlib.suppress(hstl.HstlError):
        hstl.load_all(file)
        return None
    return time.perf_counter() - started


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        found = {kind: [seconds(*kind, size) for size in SIZES] for kind in kinds(int([*sys.argv, 60][1]))}
    refused = sorted(((times, kind) for kind, times in found.items() if all(times)), key=lambda each: -each[0][1])
    rows = [[*map(repr, kind), *(f"{each:.2f}" for each in times)] for times, kind in refused]
    late = sum(times[1] > 2 for times, _ in refused)
    show(f"Seconds: {late} of {len(refused)} took over two", ["opening", "repeated", "1 MB", "10 MB"], rows[:12])
