"""Time whole commands: start-up, two workers against one, and the cost of very many runs. Linux only.

python benchmarks/sweeps.py [start] [workers] [many]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq
from common import show, sized

# The command line, followed by its own process's peak memory and CPU time.
MEASURED = f"""
import sys, time
sys.path.append({str(Path(__file__).resolve().parent)!r})
from common import kilobytes
from hstl.cli import main
status = main(sys.argv[1:])
print(kilobytes("VmHWM") / 1024, time.process_time())
sys.exit(status)
"""


def measure(*arguments, **environment):
    """Seconds, and the driver's megabytes and CPU seconds."""
    started = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, *arguments]
    finished = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, *map(float, finished.stdout.split()[-2:])


def start():
    small = ["run", "runner=serial", "report=false", "algorithms=[hstl]", "problems=[kp1]", "seeds=1"]
    rows = [[state, f"{measure(*small, f'out={state}', HSTL_CACHE_DIR='cache')[0]:.2f}"] for state in ("cold", "warm")]
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hstl", "--help"], capture_output=True, check=True)
    show("One small run", ["start", "seconds"], [*rows, ["--help", f"{time.perf_counter() - started:.2f}"]])


def workers():
    measure("run", "runner=serial", "report=false", "seeds=1", "out=compiled")
    paper = ["run", "experiment=paper", "report=false", *sized([], ["seeds=2", "problems=[kp1]"])]
    one, two = (measure(*paper, f"runner.workers={count}", f"out=paper{count}")[0] for count in (1, 2))
    row = [f"{one:.0f}", f"{two:.0f}", f"{one / two:.2f}", f"{measure('report', 'paper2')[0]:.0f}"]
    show("The paper's experiment, in seconds", ["one worker", "two workers", "ratio", "report"], [row])


def many():
    measure("run", "runner=serial", "report=false", "seeds=1", "out=compiled")
    rows = []
    for runs in sized((100_000, 300_000), (20, 30)):
        grid = ["problems=[kp1,kp3]", f"seeds={runs // 10}", "runner.workers=2", "report=false", f"out={runs}"]
        seconds, megabytes, driver = measure("run", *grid)
        search = pq.read_table(f"{runs}/runs", columns=["seconds"])["seconds"].to_numpy().sum()
        files = sum(path.is_file() for path in Path(str(runs)).rglob("*"))
        beyond, own = 1000 * (2 * seconds - search) / runs, 1000 * driver / runs
        rows.append([f"{runs:,}", f"{seconds:.0f}", f"{beyond:.2f}", f"{own:.3f}", f"{megabytes:.0f}", files])
    headings = ["runs", "seconds", "core ms a run beyond search", "driver ms a run", "driver MB", "files"]
    show("Many small runs on two workers", headings, rows)
    seconds, megabytes, _ = measure("report", str(sized(100_000, 20)))
    show("The report on 100,000 runs", ["seconds", "MB"], [[f"{seconds:.0f}", f"{megabytes:.0f}"]])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start, workers, many)}
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in sys.argv[1:] or parts:
            parts[name]()
