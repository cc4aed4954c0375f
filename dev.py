"""Set up .venv from the lock file if need be, then run hstl, the tests or the linters in it.

python3 dev.py run [OVERRIDE ...]    python3 dev.py test [PYTEST ARGUMENT ...]    python3 dev.py lint
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / "bin" / "python")
LOCK = ROOT / "requirements.lock"


def obstacle(python: tuple, system: str, machine: str) -> str:
    """Why hstl cannot be installed here, or nothing. pip would only say that it found no version of Ray."""
    if python < (3, 11):
        return "hstl needs Python 3.11 to 3.14."
    if python > (3, 14):
        return "hstl needs Python 3.11 to 3.14: Ray has no wheel for later ones."
    if system == "darwin" and machine == "x86_64":
        return "hstl needs Ray, which has no wheel for Intel Macs. On Apple silicon, use an arm64 Python."
    if system == "win32":
        return "On Windows, hstl needs WSL."
    return ""


def install(extras: str) -> None:
    inputs = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp, digest = ENVIRONMENT / f"installed{extras}", hashlib.sha256(inputs).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {ENVIRONMENT} ...", file=sys.stderr)
    if not (ENVIRONMENT / "bin" / "pip").exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "--constraint", LOCK.name, "--editable", f".{extras}"], cwd=ROOT):
        sys.exit("The installation failed; pip says why above.")
    stamp.write_text(digest)


def main(command: str = "", *arguments: str) -> int:
    if reason := obstacle(sys.version_info[:2], sys.platform, platform.machine()):
        sys.exit(reason)
    if command not in ("run", "test", "lint"):
        sys.exit(__doc__)
    install("" if command == "run" else "[dev]")
    if command == "run":
        os.execv(PYTHON, [PYTHON, "-P", "-m", "hstl", "run", *arguments])
    os.chdir(ROOT)
    if command == "test":
        in_parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
        os.execv(PYTHON, [PYTHON, "-m", "pytest", *in_parallel, *arguments])
    checks = ("ruff check .", "ruff format --check .", "mypy --strict hstl runners analysis")
    return max(subprocess.call([PYTHON, "-m", *check.split()]) for check in checks)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
