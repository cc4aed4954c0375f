"""The commands that tend a folder, on a million runs, beside reading those runs with PyArrow."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow as pa
from common import show, sized

import hstl
from hstl.results.writer import Writer

SEEDS, BLOCK = sized((100_000, 500), (4, 2))
MEASURED = "import atexit, sys; atexit.register(lambda: print(open('/proc/self/status').read()))\n"


def fill(out):
    """The first seeds are real, and the others are copies of them."""
    grid = {"algorithms": ["hs", "nghs", "ehs", "iths", "hstl"], "problems": ["kp1", "kp13-like"], "budget": 2000}
    hstl.sweep(**grid, seeds=BLOCK, out=out, report=False)
    hstl.sweep(**grid, seeds=SEEDS, out=out, pilot=True)
    with Writer(out) as writer:
        for _, runs, traces in list(writer.folder.parts(traces=True)):
            cells = [key.partition("-")[0] for key in runs["run_id"].to_pylist()]
            for offset in range(BLOCK, SEEDS, BLOCK):
                seeds = (runs["seed"].to_numpy() + offset).tolist()
                ids = pa.array([f"{cell}-{seed}" for cell, seed in zip(cells, seeds, strict=True)])
                copies = runs.set_column(0, "run_id", ids).set_column(8, "seed", pa.array(seeds))
                writer.save_runs(copies, traces.set_column(0, "run_id", ids))


def measure(code, folder):
    started = time.perf_counter()
    said = subprocess.check_output([sys.executable, "-P", "-c", MEASURED + code], cwd=folder, text=True)
    return time.perf_counter() - started, int(said.partition("VmHWM:")[2].split()[0]) / 1e3


if __name__ == "__main__":
    tasks = {"read runs/": "import pyarrow.parquet as pq; pq.read_table('a/runs', use_threads=False)"}
    for command in ("status a", "merge a --out b", "prune b --algorithm hs --yes"):
        tasks[command] = f"from hstl.cli import main; sys.exit(main({command.split()}))"
    with tempfile.TemporaryDirectory() as folder:
        fill(Path(folder, "a"))
        found = {name: measure(code, folder) for name, code in tasks.items()}
    rows = [[name, f"{s:.1f}", f"{s / found['read runs/'][0]:.1f}", f"{size:.0f}"] for name, (s, size) in found.items()]
    show("A million runs", ["task", "seconds", "ratio", "peak MB"], rows)
