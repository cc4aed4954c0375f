"""This folder's other tests on other Pythons, and a result folder that travels between systems."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from support import ROOT, outcomes, rows, run_hstl

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.environ.get("HSTL_TEST_SYSTEMS") != "1", reason="other systems need HSTL_TEST_SYSTEMS=1"),
]
WINE = ROOT / ".ci/wine"
OURS = Path(__file__).parent


def passes(python, *arguments, **environment):
    others = os.environ | {"HSTL_TEST_SYSTEMS": "0"} | environment
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--basetemp=inner", *arguments]
    command += ["-m", "not slow or on_every_system"]
    finished = subprocess.run(command, env=others, capture_output=True, text=True, errors="replace", timeout=1500)
    assert finished.returncode == 0 and " passed" in finished.stdout, finished.stdout[-9000:] + finished.stderr


def test_on_windows():
    passes(WINE, OURS)


def test_a_folder_goes_from_linux_to_windows_and_back():
    shutil.copytree(ROOT / "examples", "mine")
    grid = ["run", "--config-dir", "mine", "algorithms=[hstl,swap_rule]", "problems=[kp13-like,mine/items.csv]"]
    grid += ["budget=2000", "reference.time_limit=0", "report=false"]
    assert run_hstl(*grid, "seeds=2", "out=out").returncode == 0
    on_windows = subprocess.run([WINE, "-m", "hstl", *grid, "seeds=5", "out=out", "report=true"], capture_output=True)
    assert on_windows.returncode == 0 and b"8 already done, 12 to do" in on_windows.stderr, on_windows.stderr
    assert Path("out/report/index.html").exists()
    assert subprocess.run([WINE, "-m", "hstl", "verify", "out", "--rerun", "2"]).returncode == 0
    assert "20 already done, 4 to do" in run_hstl(*grid, "seeds=6", "out=out").stderr
    assert run_hstl(*grid, "seeds=6", "out=linux").returncode == 0
    assert len(rows("out")) == 24 and outcomes("out") == outcomes("linux")


def test_on_the_path_of_macos():
    programs = ROOT / "tests/runners/plugins/test_programs.py"
    passes(sys.executable, OURS, programs, PYTHONPATH=str(ROOT / "tests/as_macos"))


def test_on_condas_python():
    """It has no os.pidfd_open."""
    version = sysconfig.get_python_version()
    subprocess.run(
        ["micromamba", "create", "-qy", "-p", "./conda", "-c", "conda-forge", f"python={version}"], check=True
    )
    ours = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    Path(f"conda/lib/python{version}/site-packages/ours.pth").write_text(ours)
    passes(Path("conda/bin/python").absolute(), OURS / "test_supervision.py")


def test_the_benchmark_of_windows_runs():
    command = [sys.executable, ROOT / "benchmarks/windows.py"]
    assert "under Wine" in subprocess.check_output(command, env=os.environ | {"HSTL_TINY": "1"}, text=True)
