"""What hstl adds to a run of another program, and how closely it stops one. It needs g++."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd
from common import show, sized

import hstl

# It prints the empty packing. With threads to start, it then works for ever, and ignores SIGTERM.
SOURCE = """
#include <csignal>
#include <fstream>
#include <iostream>
#include <thread>
int main(int, char** argv) {
    size_t items;
    std::ifstream(argv[1]) >> items;
    std::cout << std::string(items, '0') << std::endl;
    std::signal(SIGTERM, SIG_IGN);
    auto work = [] { for (volatile long step = 0;; step = step + 1); };
    for (int thread = 1; thread < std::atoi(argv[2]); thread++) std::thread(work).detach();
    if (std::atoi(argv[2])) work();
}
"""
RUNS = sized(300, 2)


def seconds_of(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def main(folder):
    subprocess.run(
        ["g++", "-O2", "-pthread", "-x", "c++", "-o", folder / "spin", "-"], input=SOURCE, text=True, check=True
    )

    class Spin(hstl.Program):
        command = f"{folder / 'spin'} {{problem}} {{threads}}"
        threads: int = 0

    def sweep(threads, items, seeds, time_limit):
        out = folder / f"{threads}-{items}-{seeds}-{time_limit}"
        grid = {
            "algorithms": [Spin(threads=threads)],
            "problems": [hstl.generate("uncorrelated", items)],
            "seeds": seeds,
        }
        hstl.sweep(**grid, time_limit=time_limit, runner="serial", report=False, out=out, reference={"time_limit": 0})
        return out

    rows = []
    for items in (100, 10_000):
        (file := folder / "problem.txt").write_text(str(items))
        sweep(0, items, 1, 1)
        bare = statistics.median(
            seconds_of(lambda file=file: subprocess.run([folder / "spin", file, "0"], capture_output=True))
            for _ in range(RUNS)
        )
        ours = seconds_of(lambda items=items: sweep(0, items, RUNS, 1)) / RUNS
        rows.append([items, *(f"{1e3 * each:.2f}" for each in (bare, ours, ours - bare))])
    show("Milliseconds a run", ["items", "by subprocess.run", "in a sweep", "added"], rows)

    rows = []
    for threads, limit in ((threads, limit) for threads in (1, 2) for limit in sized((0.05, 0.3, 2), [0.05])):
        late = 1e3 * (
            pd.read_parquet(sweep(threads, 100, sized(20, 2) if limit < 1 else 5, limit) / "runs")["cpu_seconds"]
            - limit
        )
        rows.append([threads, limit, f"{late.median():.0f}", f"{late.max():.0f}", f"{max(20, 50 * limit):.0f}"])
    show("CPU milliseconds past the limit", ["threads", "limit", "median", "most", "5% or 20 ms"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
