"""YAML that would be misread, or never be read to its end; and what sbatch answers."""

import os
from pathlib import Path

import pytest
from hstl.runners.planning.config import SearchPath, compose
from support import posix_only, run_hstl

import hstl

ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12))


def config_with(name, text, *overrides):
    (file := Path("mine", name)).parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return compose(overrides, SearchPath.of(["mine"]))


@pytest.mark.parametrize(
    "name, prefix, override", [("experiment", "slurm: ", "experiment=a"), ("slurm", "", "slurm=a")]
)
def test_slurms_options_are_as_typed(name, prefix, override):
    text = (
        prefix + "{time: 2:00:00, account: 0123, options: {time-min: 12:00:00, begin: 16:00, exclusive: true, nice: 5}}"
    )
    slurm = config_with(f"{name}/a.yaml", text, override)["slurm"]
    assert (slurm["time"], slurm["account"]) == ("2:00:00", "0123")
    assert slurm["options"] == {"time-min": "12:00:00", "begin": "16:00", "exclusive": True, "nice": 5}


def test_a_problems_name_is_as_typed_and_other_numbers_stay_numbers():
    text = (
        "budget: 1e3\nproblems: [1.10, {path: kp1, name: 1E3, group: no, optimum: 1E3}]\nalgorithm: {hs: {name: 1E3}}"
    )
    config = config_with("experiment/a.yaml", text, "experiment=a")
    assert config["problems"] == ["1.10", {"path": "kp1", "name": "1E3", "group": "no", "optimum": 1000}]
    assert config["budget"] == config["algorithm"]["hs"]["name"] == 1000
    assert config_with("a.yaml", "", "problems=[{path:kp1,name:1E3}]")["problems"][0]["name"] == "1E3"


@pytest.mark.parametrize("name", ["experiment/a.yaml", "algorithm/a.yaml"])
@pytest.mark.parametrize(
    "text, cause",
    [(ALIASES, "aliases"), ("a: " + "[" * 3000 + "]" * 3000, "nested"), ("a: &a [*a]", "inside itself")],
    ids=["aliases", "brackets", "loop"],
)
def test_endless_yaml_is_refused(name, text, cause):
    with pytest.raises(hstl.HstlError, match=f"a.yaml.*{cause}"):
        config_with(name, text, *["experiment=a"] * name.startswith("experiment"))


@pytest.mark.parametrize(
    "override, cause",
    [("seeds=" + "[" * 3000, "nested"), ("slurm.options.array=0-9999999", "at most 100,000")],
    ids=["brackets", "array"],
)
@posix_only
def test_an_endless_override_is_refused(cli, override, cause):
    status, _, errors = cli("submit", override, "dry_run=true")
    assert status == 2 and cause in errors


def test_endless_references_are_refused():
    text = "tuned:\n  a0: x\n" + "".join(f"  a{n}: {f'${{tuned.a{n - 1}}}' * 9}\n" for n in range(1, 12))
    with pytest.raises(hstl.HstlError, match="stand for more than"):
        config_with("experiment/a.yaml", text, "experiment=a")


@pytest.mark.slow
@pytest.mark.parametrize("answer", [r"---\nWelcome; 2026\n--> OK\n\n77;c", r"Caf\351\n\033[0m77\nHours left:\n1500"])
@posix_only
def test_a_banner_around_the_jobs_number(answer):
    Path("bin").mkdir()
    Path("bin/sbatch").write_text(f'#!/bin/sh\necho "$@" >> calls\nprintf -- "{answer}\\n"')
    Path("bin/squeue").write_text('#!/bin/sh\ncase "$*" in *=77*%o) cat calls;; *%o) ;; *) echo "77|PENDING|x";; esac')
    for file in Path("bin").iterdir():
        file.chmod(0o755)
    environment = os.environ | {"PATH": f"{Path('bin').absolute()}:{os.environ['PATH']}"}
    for _ in range(2):
        assert "batch job 77" in run_hstl("submit", "out=out", "algorithms=[hs]", env=environment).stdout
    assert "afterany:77 " in Path("calls").read_text() and "queued" in run_hstl("status", "out", env=environment).stdout
