"""Five tunings of HSTL on kp13-like by each sampler, tested on fresh seeds, and how busy they keep the workers.

python benchmarks/tuning.py
"""

import os
import statistics
import tempfile
import time

import pyarrow.parquet as pq
from common import show, sized

import hstl

TUNINGS, WORKERS = sized(5, 1), 2
GRID = ["experiment=tune", "algorithms=[hstl]", "problems=[kp13-like]", "report=false"]
GRID += sized(["tune.runs=2000", "seeds=200"], ["tune.runs=10", "seeds=2", "budget=100"])


def measure(sampler, seed):
    """The mean gaps of the defaults and the tuned setting, the seconds, and the share of them spent in runs."""
    out, started = f"{sampler}{seed}", time.perf_counter()
    hstl.sweep(*GRID, f"tune.sampler={sampler}", f"tune.seed={seed}", f"runner.workers={WORKERS}", out=out)
    seconds = time.perf_counter() - started
    searching = pq.read_table(f"{out}/runs")["seconds"].to_numpy().sum()
    [gains] = hstl.analyze(out).tables["tuning"].to_dict("records")
    return gains["gap_defaults"], gains["gap_tuned"], seconds, searching / WORKERS / seconds


def row(sampler):
    defaults, tuned, seconds, use = zip(*(measure(sampler, seed) for seed in range(TUNINGS)), strict=True)
    each = ", ".join(f"{gap:.2f}" for gap in tuned)
    medians = f"{statistics.median(seconds):.0f}", f"{statistics.median(use):.0%}"
    return [sampler, f"{defaults[0]:.2f}", f"{statistics.median(tuned):.2f}", each, *medians]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        headings = ["sampler", "defaults", "tuned, median", "each tuning", "seconds", "workers' use"]
        show("Mean gap in percent on 200 fresh seeds", headings, [row("tpe"), row("random")])
