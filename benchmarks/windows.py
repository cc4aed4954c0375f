"""A parallel sweep on a Windows Python under Wine, beside Linux. It needs what `.ci/wine` needs."""

import subprocess
import sys
import tempfile
import time

from common import ROOT, show, sized

PYTHONS = {"Linux": [sys.executable, "-P"], "Wine": [ROOT / ".ci/wine"]}
SWEEPS = {  # With their seeds. Both stay below the size at which Linux starts Ray.
    "long runs": (["problems=[kp13-like]", "budget=150000"], sized(400, 30)),
}
SWEEPS |= sized({"short runs": (["problems=[kp1]", "budget=5000"], 8000)}, {})


def seconds(python, overrides, seeds):
    with tempfile.TemporaryDirectory() as folder:
        grid = [*overrides, f"seeds={seeds}", "report=false", "runner.workers=2", "reference.time_limit=0"]
        started = time.perf_counter()
        subprocess.run([*python, "-m", "hstl", "run", *grid], cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


if __name__ == "__main__":
    rows = []
    for name, (overrides, seeds) in SWEEPS.items():
        starts, works = [], []
        for python in PYTHONS.values():
            seconds(python, overrides, 2)  # It compiles.
            starts.append(seconds(python, overrides, 2))
            works.append(seconds(python, overrides, seeds) - starts[-1])
        rows.append([name, *(f"{each:.1f}" for each in (*starts, *works)), f"{works[1] / works[0]:.2f}"])
    show("Seconds", ["sweep", "start on Linux", "under Wine", "work on Linux", "under Wine", "ratio"], rows)
