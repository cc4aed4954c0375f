"""How the time of an import grows with its table. Linear work takes ten times as long for ten times as much.

python benchmarks/importing.py [ROWS]
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

from common import show, sized

import hstl


def runs_in_columns(size):
    return "problem,seed,GA,PSO\n" + "".join(f"kp3,{seed},1000,1010\n" for seed in range(size))


def many_columns(size):
    names = [f"GA{number}" for number in range(size // 20)]
    return f"problem,{','.join(names)}\n" + "".join(f"kp{n},{','.join(['400'] * len(names))}\n" for n in (1, 2, 3))


def means(size):
    return "algorithm,problem,mean\n" + "".join(f"GA{number},kp3,1000.5\n" for number in range(size))


def bad_rows(size):
    return "algorithm,problem,profit\nGA,kp3,5\n" + "".join(f"GA,kp3,{2000 + number}\n" for number in range(size))


def seconds(table, size, **options):
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "table.csv")).write_text(table(size))
        if options.get("replace"):
            hstl.import_runs(file, Path(folder, "out"))
        started = time.perf_counter()
        hstl.import_runs(file, Path(folder, "out"), **options)
        return time.perf_counter() - started


if __name__ == "__main__":
    logging.disable()
    size, rows = int([*sys.argv, sized(5000, 40)][1]), []
    cases = {
        "A column of runs for each algorithm": (runs_in_columns, {}),
        "A twentieth as many columns of means": (many_columns, {}),
        "--replace of quoted means": (means, {"replace": True}),
        "--skip-bad-rows, with only one good row": (bad_rows, {"skip_bad_rows": True}),
    }
    for title, (table, options) in cases.items():
        seconds(table, 40, **options)
        usual, large = (seconds(table, each, **options) for each in (size, 10 * size))
        rows.append([title, f"{usual:.2f}", f"{large:.2f}", f"{large / usual:.1f}"])
    show("Seconds", ["table", f"{size:,} rows", f"{10 * size:,} rows", "ratio"], rows)
