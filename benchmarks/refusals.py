"""How long a file that is no problem takes to refuse, at 1 MB and just under 10 MB. The files are seeded.

python benchmarks/refusals.py [NUMBER OF RANDOM KINDS]
"""

import contextlib
import itertools
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import show, sized

import hstl

# A file is an opening, a unit that is repeated to fill it, and an ending. Each ? becomes a random digit.
UNITS = [*'[({" \n,a1', " \n", "1.", "1,", "1;", "1\t", "1 ", "1\n", "a,", "a ", "a\n", "a=[", "#\n", "[1,", "weight,"]
UNITS += ["1 2 3\n", "1,2,3\n", "1.5 2.5 3.5\n", "1,5;2,5;3\n", "x 1 2 3\n", "n 1\n", "1 1\n1\n"]
# These look right until their last line, so all must be read.
ALMOST_RIGHT = [
    ("profit,weight\n", "?,?\n"),
    ("profit,weight\n", "???,???\n"),
    ("name;profit;weight\n", "tin ?????;???,??;??,?\n"),
    ("name,profit,weight,capacity\na,1,1,999\n", '"tin, ?????",???.??,??.?,\n'),
    ("9999999 5000\n", "? ?\n"),
    ("9999999 5000\n", "????.?? ????.??\n"),
    ("9999999,5000\n", "tin ?????,???,???\n"),
    ("9999999 5000\n", "tin ????? ??? ???\n"),
    ("", "?.??????????????????e+0? ?.??????????????????e+0?\n"),
    ("", "???\n"),
    ("9999 900 0\n", "??? ??? ??? ??? ??? ??? ???\n"),
    ("", "100 999\n" + "??? ???\n" * 100),
    ("", "a\nn 100\nc 999\nz 0\ntime 0\n" + "1,???,???,0\n" * 100 + "-----\n"),
]
ENDINGS = ["", "7\n", "n/a\n", "1,-1\n"]
JSON = [('{"items": [', '{"value": ???, "weight": ??.?},', "{}]}"), ('{"profits": [', "???,", '1], "weights": [1]}')]
OPENINGS = ["", "", "3 9\n", "7\n", "profit,weight\n", "name\n", "{", "problem a\n"]
PIECES = [*"0123456789 \n\t,;.-e[](){}:=#\"'|?", "  ", "12", "\n", " ", "n ", "c ", "weight", "value", "capacity", "é"]


def kinds(count):
    yield from ((opening, unit, "") for opening, unit in itertools.product(("", "profit,weight\n"), UNITS))
    yield from ((*start, ending) for start, ending in itertools.product(ALMOST_RIGHT, ENDINGS))
    yield from JSON
    rng = random.Random(0)
    for _ in range(count):
        yield rng.choice(OPENINGS), "".join(rng.choices(PIECES, k=rng.choice([1, 2, 4, 12]))), ""


def content(opening, unit, ending, size):
    body = np.tile(np.frombuffer(unit.encode(), np.uint8), size // len(unit.encode()))
    digits = np.random.default_rng(0).integers(ord("1"), ord("9") + 1, len(body), np.uint8)
    return opening.encode() + np.where(body == ord("?"), digits, body).tobytes() + ending.encode()


def seconds(file, data):
    """None if the file is read."""
    file.write_bytes(data)
    started = time.perf_counter()
    with contextlib.suppress(hstl.HstlError):
        hstl.load_all(file)
        return None
    return time.perf_counter() - started


if __name__ == "__main__":
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        file, found = Path(folder, "file.txt"), {}
        for kind in kinds(int([*sys.argv, sized(200, 2)][1])):
            if small := seconds(file, content(*kind, sized(1_000_000, 1000))):
                found[kind] = [small, seconds(file, content(*kind, sized(9_900_000, 2000)))]
    refused = sorted(((times, kind) for kind, times in found.items() if all(times)), key=lambda each: -each[0][1])
    rows = [[*(repr(part[:30]) for part in kind), *(f"{each:.2f}" for each in times)] for times, kind in refused]
    late = sum(times[1] > 2 for times, _ in refused)
    headers = ["opening", "repeated", "ending", "1 MB", "10 MB"]
    show(f"Seconds: {late} of {len(refused)} took over two", headers, rows[: max(late, 10)])
