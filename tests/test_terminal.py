"""What people see at the terminal: descriptions, completion, a dry run, and a sweep's last screen."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hstl.runners.planning.config import SearchPath
from support import HSTL, needs, posix_only

from hstl.algorithms import BGWO, BUILT_IN_ALGORITHMS
from hstl.algorithms.base import parameters_of
from hstl.cli.source_text import parameters_in_source
from hstl.problems.generators import GENERATORS, generate, keys_of_generator
from hstl.problems.shipped import SHIPPED_KINDS

SMALL = ["problems=[kp1,kp11-like]", "budget=20", "engine=numpy", "runner=serial", "seeds=2", "reference.time_limit=0"]
MINE = """
import hstl
from parent import Parent
open("imported", "w").close()

class Mine(Parent):
    "A rule of my own."
    # Members of a tournament.
    size: int = hstl.parameter(
        2, low=2, high=10, vary=(2, 5), when={"mode": "#1"}
    )
    mode: str = "#1"  # How to choose.
"""


@pytest.fixture(autouse=True)
def own_algorithm(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    Path("own/algorithm").mkdir(parents=True)
    Path("own/algorithm/mine.yaml").write_text("_target_: mine.Mine\nsize: 3\n")
    Path("own/parent.py").write_text("import hstl\nclass Parent(hstl.HarmonySearch):\n    hms: int = 4\n")
    Path("own/mine.py").write_text(MINE)


def fitting(output):
    assert max(map(len, output.splitlines())) <= 80
    return " ".join(output.split())


def test_list_describes_each_parameter(cli):
    shown = fitting(cli("list", "hstl")[1])
    assert "hms Harmonies in memory. default: 10; allowed: whole, 2 to 100000; studies: 2 to 50, log" in shown
    assert "default: null; allowed: 0 to 1, null; studies: held" in shown
    shown = fitting(cli("list", "mine", "--config-dir", "own")[1])
    assert "size Members of a tournament. It counts only with mode=#1. default: 3; allowed: whole, 2 to 10; " in shown
    assert all(words in shown for words in ("A rule of my own.", "mode How to choose.", "hms Harmonies in memory."))
    assert "Did you mean 'hstl'" in cli("list", "hslt")[2] and fitting(cli("list")[1])


@pytest.mark.parametrize("kind", BUILT_IN_ALGORITHMS.values())
def test_every_built_in_parameter_has_a_meaning(kind):
    meanings = parameters_in_source(f"hstl.algorithms.{kind.__name__}", [])
    assert meanings.keys() == parameters_of(kind).keys() and all(meanings.values())


@pytest.mark.slow
def test_list_describes_experiments_suites_and_generators(cli):
    for name in (*SearchPath.of([]).options("experiment"), "zou_10", "kp1", "mknap1", *GENERATORS, *SHIPPED_KINDS):
        status, output, _ = cli("list", name)
        assert status == 0 and name in fitting(output)
    assert all(words in fitting(cli("list", "paper")[1]) for words in ("seeds 30", "kp13-like: 300 items"))
    for name in (*GENERATORS, *SHIPPED_KINDS):
        assert generate(name, 30, **keys_of_generator(name)).id == generate(name, 30).id


def test_a_dry_run_lists_the_settings_or_how_they_vary(cli):
    shown = cli("run", "algorithms=[hs,ga]", "algorithm.hs.hms=5,7", "dry_run=true")[1]
    assert "  hs, 2 settings:\n    hms=5\n    hms=7\n  ga: its defaults\n" in shown
    shown = cli("run", "algorithms=[hs]", "algorithm.hs.hms=range(1,100)", "repair=none,fill", "dry_run=true")[1]
    assert "193 more" in shown and "hms: 99 values from 1 to 99" in shown and "repair: none, fill" in shown
    shown = cli("run", "exclude={algorithm:hs,problem:kp2}", "dry_run=true")[1]
    assert "hs: its defaults (not on kp2)" in shown and "240 runs" in shown and "less 10 that" in shown


def test_the_printed_configuration_makes_the_same_design(cli):
    design = ["algorithms=glob(hs)", "algorithm.hs.hmcr=0.1,0.2", "algorithm.hs.par=${.hmcr}", "out=out"]
    design += ["algorithm.hs._settings_=[{hms:2},{hms:3}]", "algorithm.hs._rival_=true"]
    Path("own/again.yaml").write_text(printed := cli("run", "--cfg", "job", *design)[1])
    assert yaml.safe_load(printed)["algorithm"]["hs"]["par"] == "${algorithm.hs.hmcr}"
    assert cli("run", "-cd", "own", "-cn", "again", "dry_run=true")[1] == cli("run", *design, "dry_run=true")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["algorithms=[hs,hstl]", "time_limit=0.01", "algorithm.hstl.mutations_max=4,5", "repair=none,penalty:0.001"],
        ["algorithms=[hs]", "algorithm.hs.hms=range(2,22)"],
        ["experiment=sensitivity", "study.algorithm=nghs", "study.method=morris", "study.samples=2"],
        ["experiment=tune", "algorithms=[nghs]", "tune.runs=9"],
        pytest.param(["experiment=ablation"], marks=pytest.mark.slow),
    ],
)
def test_the_last_screen_fits_80_columns(cli, arguments):
    status, output, _ = cli("run", *arguments, *SMALL)
    assert status == 0 and "gap" in fitting(output) and "…" not in output and len(output.splitlines()) < 60


@pytest.mark.slow
def test_a_sweep_says_when_it_shares_the_default_folder_with_another(cli):
    def says_so(*arguments):
        return "one report will cover both" in cli("run", *SMALL, "report=false", *arguments)[2]

    assert not says_so("algorithms=[hs]") and not says_so("algorithms=[hs,nghs]", "seeds=3")
    assert says_so("algorithms=[ehs]") and not says_so("algorithms=[iths]", "out=results/quick")
    tuning = ["experiment=tune", "algorithms=[nghs]", "tune.runs=9", "tune.test_problems=[kp2]"]
    study = ["experiment=sensitivity", "study.algorithm=nghs", "study.method=oat", "study.confirm_seeds=2"]
    assert not any(says_so(*each) for each in (tuning, tuning, study, study))
    assert says_so(*tuning, "algorithms=[hs]")


def completions(line):
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line)), "_ARGCOMPLETE_IFS": "\n"}
    command = [sys.executable, "-X", "importtime", *HSTL[1:]]
    finished = subprocess.run(command, env=os.environ | asked | {"_ARGCOMPLETE_STDOUT_FILENAME": "words"}, stderr=-1)
    assert finished.returncode == 0 and b"argcomplete" in finished.stderr
    assert not any(name in finished.stderr for name in (b"numpy", b"hydra", b"rich")) and not Path("imported").exists()
    return [word.strip() for word in Path("words").read_text().splitlines()]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("hstl re", ["resume", "repeat", "report"]),
        ("hstl report out --ag", ["--against"]),
        ("hstl run seeds=3 time", ["time_limit=", "timeout="]),
        ("hstl run tune.s", ["tune.sampler=", "tune.seed="]),
        ("hstl run experiment=s", ["experiment=scaling", "experiment=sensitivity"]),
        ("hstl run algorithm.bg", [f"algorithm.bgwo.{name}=" for name in (*parameters_of(BGWO), "_settings_")]),
        ("hstl run algorithm.b", ["algorithm.bde.", "algorithm.bgwo.", "algorithm.bpso."]),
        ("hstl run algorithm.hstl.tp", ["algorithm.hstl.tp_max=", "algorithm.hstl.tp_min="]),
        ("hstl run algorithms=hs,ng", ["algorithms=hs,nghs"]),
        ("hstl run problems=kp13", ["problems=kp13-like"]),
        ("hstl run -cd own algorithm.mine.s", ["algorithm.mine.start=", "algorithm.mine.size="]),
        ("hstl list --config-dir own mi", ["mine"]),
    ],
)
@posix_only
def test_completion_loads_nothing_heavy_and_none_of_the_users_code(line, words):
    assert completions(line) == words


@pytest.mark.slow
@pytest.mark.parametrize("shell", [pytest.param(name, marks=needs(name)) for name in ("bash", "zsh", "fish")])
def test_the_tab_key_in_a_real_shell(cli, shell):
    import pexpect  # Windows has none.

    Path("bin").mkdir()
    Path("bin/hstl").write_text(f'#!/bin/sh\n[ -z "$_ARGCOMPLETE" ] && exec echo "got:$*:"\nexec {shlex.join(HSTL)}\n')
    Path("bin/hstl").chmod(0o755)
    Path("script").write_text(cli("completion", shell)[1])
    environment = os.environ | {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}", "HOME": os.getcwd()}
    flags = {"bash": ["--norc"], "zsh": ["-f"], "fish": ["--no-config"]}[shell]
    with pexpect.spawn(shell, flags, env=environment | {"TERM": "dumb"}, dimensions=(24, 200)) as terminal:
        terminal.sendline("autoload -U compinit && compinit -u; " * (shell == "zsh") + "source ./script")
        for typed, got in (
            ("ru\talgorithm.ehs.hmc\t1", "run algorithm.ehs.hmcr=1"),
            ("run algorithm.bp\tv_\t3 experiment=pa\t", "run algorithm.bpso.v_max=3 experiment=paper"),
            ("run 'algorithms=[hs,ng\t", "run algorithms=[hs,nghs"),
        ):
            terminal.sendline(f"hstl {typed}")
            terminal.expect_exact(f"got:{got}:")
