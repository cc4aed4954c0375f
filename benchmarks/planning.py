"""How the time to plan grows with the settings, and how long completion takes."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import show, sized
from hstl.runners.planning.config import SearchPath, compose
from hstl.runners.planning.planner import make_plan


def designs(count, folder):
    table = Path(folder, "settings.csv")
    table.write_text("name,hms,par_max\n" + "".join(f"s{row},{2 + row % 9},{row / count}\n" for row in range(count)))
    rates = f"algorithm.hstl.par_max=range(0,1,{10 / count})"
    grid = [rates, "algorithm.hstl.hms=range(2,12)"]
    return {
        "grid": grid,
        "with a tie": [*grid, "algorithm.hstl.par_min=${.par_max}"],
        "with an exclusion": [*grid, "exclude=[{hms:2,problem:kp1}]"],
        "from a table": [f"algorithm.hstl._settings_={table}"],
    }


def seconds_to_plan(overrides):
    search, start = SearchPath.of([]), time.perf_counter()
    plan = make_plan(compose(["algorithms=[hstl]", "problems=[kp1,kp2]", *overrides], search), search, "")
    assert plan.grid.cells
    return time.perf_counter() - start


def seconds_to_complete(line):
    asked = {"_ARGCOMPLETE": "1", "_ARGCOMPLETE_STDOUT_FILENAME": os.devnull, "COMP_LINE": line}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-P", "-m", "hstl"], env=os.environ | asked | {"COMP_POINT": str(len(line))})
    return time.perf_counter() - start


if __name__ == "__main__":
    seconds_to_plan([])
    with tempfile.TemporaryDirectory() as folder:
        few, many = (
            {name: seconds_to_plan(overrides) for name, overrides in designs(count, folder).items()}
            for count in sized((10_000, 100_000), (20, 200))
        )
    rows = [(name, f"{few[name]:.2f}", f"{many[name]:.1f}", f"{many[name] / few[name]:.1f}") for name in few]
    show("Seconds to plan", ["design", "10,000 settings", "100,000", "ratio"], rows)
    lines = ("hstl r", "hstl run se", "hstl run algorithms=", "hstl run algorithm.hstl.", "hstl run shared.")
    rows = [(line, f"{sorted(seconds_to_complete(line) for _ in range(5))[2]:.2f}") for line in lines]
    show("Seconds to complete", ["line", "median of 5"], rows)
