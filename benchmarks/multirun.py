"""1,000 runs of 10 ms on two cores: `hstl run` beside Hydra's own multirun with its joblib launcher.

pip install hydra-joblib-launcher
python benchmarks/multirun.py
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq
from common import show, sized

import hstl

RUNS, SECONDS, PROBLEM = sized(1000, 4), 0.01, "kp13-like"
# Each job makes the same run as ours, and stores its profit.
APPLICATION = f"""
import json, pathlib, hydra, hstl
from hydra.core.hydra_config import HydraConfig

@hydra.main(config_path=None, version_base="1.3")
def main(config):
    result = hstl.solve(hstl.load({PROBLEM!r}), "hstl", seed=config.seed, budget=config.budget)
    pathlib.Path(HydraConfig.get().runtime.output_dir, "result.json").write_text(json.dumps(result.profit))

if __name__ == "__main__":
    main()
"""


def budget_of_a_run():
    runs = [hstl.solve(hstl.load(PROBLEM), "hstl", seed=seed, budget=200_000) for seed in range(9)]
    return round(200_000 * SECONDS / statistics.median(run.seconds for run in runs))


def seconds(folder, *words):
    started = time.perf_counter()
    subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    budget = budget_of_a_run()
    grid = ["algorithms=[hstl]", f"problems=[{PROBLEM}]", f"seeds={RUNS}", f"budget={budget}", "report=false"]
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweep.dir=theirs"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.py").write_text(APPLICATION)
        turns = range(sized(3, 1))
        ours = [seconds(folder, "-m", "hstl", "run", *grid, "runner.workers=2", f"out={turn}") for turn in turns]
        theirs = seconds(folder, "job.py", "--multirun", *launcher, f"+seed=range({RUNS})", f"+budget={budget}")
        runs = pq.read_table(Path(folder, "0/runs")).to_pydict()
        profits = [json.loads(file.read_text()) for file in Path(folder).glob("theirs/*/result.json")]
    assert sorted(profits) == sorted(runs["profit"])
    row = [f"{each:.1f}" for each in (sum(runs["seconds"]) / 2, statistics.median(ours), theirs)]
    headings = ["the runs alone", "hstl", "Hydra with joblib", "ratio"]
    show(f"Seconds for {RUNS:,} runs", headings, [[*row, f"{theirs / statistics.median(ours):.1f}"]])
