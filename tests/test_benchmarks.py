"""Every benchmark still runs, at a tiny size. No time is judged here."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import ISOLATED, ROOT, can_isolate

ARGUMENTS = {
    "calibration": ["--reports", "5", "pair"],
    "exact": ["HEAD", "generated"],
    "fidelity": ["model.tsv", "."],
    "kinds": [".", "flips", "memory"],
    "multidimensional": ["two.txt"],
    "nmbde": ["means.tsv", "two.txt", "1"],
    "quality": ["."],
    "release": ["HEAD", "paper"],
    "speed": ["against_size", "memory"],
    "sweeps": ["workers", "many"],
}
PEERS = {"multirun": "hydra_plugins", "rivals": "mealpy"}
ELSEWHERE = {"common", "windows"}  # That one runs with the tests of other systems.
NAMES = sorted({file.stem for file in (ROOT / "benchmarks").glob("*.py")} - ELSEWHERE)


def write_tiny_inputs():
    items = "1 2 4 8 16 32 64 128 256 512 1024 2048"
    instance = f"12 2 {{0}}\n{items}\n{items}\n{items}\n{{0}} 5000\n"
    Path("two.txt").write_text("2\n" + instance.format(1365) + instance.format(2730))
    Path("means.tsv").write_text("mean\tevaluations\n1300\t1\n2700\t2\n")
    Path("model.tsv").write_text("problem\talgorithm\tparams\tbudget\truns\tmean\tstd\nkp3\ths\t{}\t50\t9\t900\t90\n")
    sets = ("largescale", "mknapcb1", "mknapcb3", "mknapcb4")
    Path("optima.tsv").write_text("file\tposition\tbest_value\n" + "".join(f"{each}\t1\t1365\n" for each in sets))
    for name in sets:
        Path(name).write_text(Path("two.txt").read_text())


@pytest.mark.slow
@can_isolate
@pytest.mark.parametrize("script", NAMES)
def test_a_benchmark_runs(script):
    if script in PEERS and not find_spec(PEERS[script]):
        pytest.skip(f"its peer {PEERS[script]} is not installed")
    write_tiny_inputs()
    command = [sys.executable, ROOT / f"benchmarks/{script}.py", *ARGUMENTS.get(script, ())]
    prefix = ISOLATED if script == "scale" else []  # It starts Ray.
    finished = subprocess.run([*prefix, *command], env=os.environ | {"HSTL_TINY": "1"}, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr[-3000:]
    assert len(finished.stdout.splitlines()) > 1
