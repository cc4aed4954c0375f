"""The built wheel in a clean environment, used from an unrelated folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT


@pytest.mark.skipif(os.environ.get("HSTL_TEST_WHEEL") != "1", reason="installing the wheel needs HSTL_TEST_WHEEL=1")
def test_the_wheel_works_beside_files_named_like_our_folders(tmp_path):
    shutil.copytree(ROOT, "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    subprocess.run([sys.executable, "-m", "venv", "clean"], check=True)
    pip = [tmp_path / "clean/bin/python", "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "./source"], check=True)
    subprocess.run([*pip, "install", "--constraint", ROOT / "requirements.lock", *Path().glob("*.whl")], check=True)
    shutil.rmtree("source")
    [packages] = Path("clean").glob("lib/*/site-packages")
    assert not any((packages / name).exists() for name in ("analysis", "runners", "conf", "slurm", "tests"))

    work = tmp_path / "my work"
    shutil.copytree(ROOT / "examples", work / "mine")
    for name in ("analysis.py", "runners.py"):
        (work / name).write_text("raise SystemExit('the wrong module')\n")
    for command, expected in {
        "run algorithms=[swap_rule,hstl] --config-dir mine problems=[mine/items.csv] budget=300 out=a": "swap_rule",
        "report a": "index.html",
        "run experiment=sensitivity study.samples=4 budget=300 out=b": "The best setting",
        "solve mine/items.csv": "proven optimal",
        "submit dry_run=true": "#SBATCH --nodes=1",
    }.items():
        finished = subprocess.run(
            [tmp_path / "clean/bin/hstl", *command.split()], cwd=work, capture_output=True, text=True
        )
        assert finished.returncode == 0 and expected in finished.stdout, finished.stderr
    assert {path.name for path in work.iterdir()} == {"a", "b", "mine", "analysis.py", "runners.py"}
