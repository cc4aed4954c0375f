"""Imports go one way."""

import ast
import re
import tomllib

import pytest
from support import ROOT

# What each part may import of the others. Algorithms and engines are two halves of one layer.
BELOW = {"hstl", "hstl.arrays", "hstl.errors"}
SOLVING = BELOW | {"hstl.problems", "hstl.exact", "hstl.algorithms", "hstl.engines"}
CORE = SOLVING | {"hstl.results", "hstl.solving", "hstl.cli"}
ALLOWED = {
    "hstl/problems": BELOW | {"hstl.problems"},
    "hstl/exact": BELOW | {"hstl.problems", "hstl.exact"},
    "hstl/results": BELOW | {"hstl.problems", "hstl.results"},
    "hstl/algorithms": SOLVING,
    "hstl/engines": SOLVING,
    "hstl": CORE | {"hstl.checking"},
    "runners": CORE,
    "analysis": CORE,
}
HOMES = {
    "ray": r"runners/(ray_\w+|allocation)\.py",
    "hydra": r"runners/(config|overrides)\.py",
    "omegaconf": r"runners/config\.py",
    "numba": r"hstl/engines/compiled/",
    "matplotlib": r"analysis/",
    "pandas": r"analysis/",
}


def imports(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file.relative_to(ROOT).as_posix(), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level <= 1, file
                yield file.relative_to(ROOT).as_posix(), "" if node.level else node.module


EVERYTHING = [entry for folder in ("hstl", "runners", "analysis") for entry in imports(folder)]


@pytest.mark.parametrize("folder", ALLOWED)
def test_parts_import_only_what_is_below_them(folder):
    ours = {".".join(module.split(".")[:2]) for _, module in imports(folder) if module.split(".")[0] == "hstl"}
    assert ours and ours <= ALLOWED[folder]


@pytest.mark.parametrize("library", HOMES)
def test_heavy_libraries_stay_at_home(library):
    users = {file for file, module in EVERYTHING if module.split(".")[0] == library}
    assert users and all(re.match(HOMES[library], file) for file in users), users


def test_every_dependency_is_used_and_locked():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    used = {module.split(".")[0].lower() for _, module in EVERYTHING}
    assert {{"hydra-core": "hydra", "pyyaml": "yaml"}.get(name, name) for name in declared} <= used
    assert declared <= set(re.findall(r"^([\w-]+)==", (ROOT / "requirements.lock").read_text(), re.MULTILINE))
