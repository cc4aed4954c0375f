"""Compiled code gives the same runs without our shortcuts into Numba, also if one of them breaks half way."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

RUNS = f"""
import sys
sys.path.append({str(ROOT / "examples")!r})
from annealing import Annealing
import hstl
problem = hstl.load("kp4-like")
for algorithm in (Annealing, "hs"):
    result = hstl.solve(problem, algorithm, budget=500)
    print(result.engine, result.profit, result.selected)
"""
BROKEN = "from numba.core import {0}\nimport hstl.compiler.cache\ndel {0}.{1}\n"


def outcome(code, **environment):
    environment = os.environ | environment
    finished = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout, finished.stderr.count("plain Numba")


@pytest.mark.slow
def test_plain_numba_gives_the_same_runs_and_its_code_is_cached():
    usual, warnings = outcome(RUNS)
    assert usual.count("compiled") == 2 and not warnings
    plain = {"HSTL_PLAIN_NUMBA": "1", "HSTL_CACHE_DIR": "cache"}
    assert outcome(RUNS, **plain) == (usual, 0) and not list(Path("cache").glob("*/part_*"))
    assert outcome(BROKEN.format("compiler", "compile_extra") + RUNS, **plain) == (usual, 0)


@pytest.mark.slow
@pytest.mark.parametrize("broken", ["parts.BitcodeLibrary.serialize_using_bitcode", "linking.Helper", "parts.binding"])
def test_a_shortcut_that_breaks_gives_one_warning(broken):
    code = f"from hstl.compiler import linking, parts\n{broken} = None\n{RUNS}"
    assert outcome(code, HSTL_CACHE_DIR="cache") == (outcome(RUNS)[0], 1)
