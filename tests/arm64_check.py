"""Whether a seed gives the same solutions on ARM64 Linux, emulated, as on this machine.

    .venv/bin/python tests/arm64_check.py FOLDER

Needs Debian 12 with qemu-user-static. FOLDER receives Debian's ARM64 Python and the locked wheels, once.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WHEELS = ["highspy", "numba", "numpy", "platformdirs", "psutil"]

SOLVE_ALL = """
import json, platform, hstl
from hstl.algorithms import BUILT_IN_ALGORITHMS
problems = [hstl.load("kp13-like"), hstl.generate("chu_beasley", 700, constraints=3)]
solutions = {
    name: [hstl.solve(problem, name, seed=seed, budget=3000).selected for problem in problems for seed in (0, 1)]
    for name in BUILT_IN_ALGORITHMS
}
long_run = hstl.solve(problems[1], "core_tabu", budget=30_000_000)
solutions["core_tabu, with meetings"] = [long_run.selected, long_run.trace.evaluation.tolist()]
print(json.dumps([platform.machine(), solutions]))
"""


def install(folder):
    """Unpack into `folder`, with APT's state there too, so that the system stays as it is."""
    for name in ("lists/partial", "cache/archives/partial"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::State::lists": folder / "lists",
        "Dir::State::status": folder / "status",
        "Dir::Cache": folder / "cache",
    }
    apt = ["apt-get", "-qq", *(f"--option={key}={value}" for key, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run(
        [*apt, "install", "--download-only", "--no-install-recommends", "python3.11", "libstdc++6"], check=True
    )
    for package in folder.glob("cache/archives/*.deb"):
        subprocess.run(["dpkg-deb", "--extract", package, folder / "system"], check=True)

    platforms = [f"--platform=manylinux{tag}_aarch64" for tag in ("2014", "_2_26", "_2_27", "_2_28")]
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--only-binary=:all:",
        "--python-version=3.11",
        *platforms,
    ]
    subprocess.run(
        [*pip, "--constraint", ROOT / "requirements.lock", "--target", folder / "wheels", *WHEELS], check=True
    )


def main(folder):
    if not (folder / "wheels").exists():
        install(folder)
    emulated = ["qemu-aarch64-static", "-L", folder / "system", folder / "system/usr/bin/python3.11"]
    environment = {"PYTHONPATH": f"{ROOT}:{folder / 'wheels'}", "HSTL_CACHE_DIR": str(folder / "kernels")}
    there, theirs = json.loads(subprocess.check_output([*emulated, "-c", SOLVE_ALL], env=os.environ | environment))
    here, ours = json.loads(subprocess.check_output([sys.executable, "-c", SOLVE_ALL]))
    for name in ours:
        print(f"{name}: {'the same' if ours[name] == theirs[name] else 'DIFFERENT'} on {there} and {here}")
    return int(ours != theirs)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).absolute()) if len(sys.argv) == 2 else __doc__)
