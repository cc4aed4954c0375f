"""Imports go one way, and no module uses another's private names."""

import ast
import graphlib
import importlib.util
import re
import tomllib
from pathlib import Path

import pytest
from support import ROOT

from hstl.compiler import our_sources

# What each part may import of the others.
BELOW = {"hstl", "hstl.arrays", "hstl.errors", "hstl.draws", "hstl.elementary"}
BELOW |= {"hstl.text", "hstl.process", "hstl.compiler", "hstl.system"}
EXACT = BELOW | {"hstl.problems", "hstl.kinds", "hstl.exact"}
SOLVING = EXACT | {"hstl.evaluation", "hstl.algorithms", "hstl.engines"}
CORE = SOLVING | {"hstl.studies", "hstl.results", "hstl.solving", "hstl.importing", "hstl.cli"}
ANALYSIS_BASICS = CORE | {"hstl.analysis.tables", "hstl.analysis.concerns"}
ALLOWED = {
    "hstl.text": {"hstl.errors"},
    "hstl.process": {"hstl.errors"},
    "hstl.system": {"hstl.errors", "hstl.text"},
    "hstl.compiler": BELOW,
    "hstl.kinds": {"hstl", "hstl.arrays"},
    "hstl.problems": BELOW | {"hstl.kinds"},
    "hstl.exact": EXACT,
    "hstl.results": EXACT,
    "hstl.evaluation": EXACT,
    "hstl.algorithms": EXACT | {"hstl.evaluation"},
    "hstl.solving": SOLVING | {"hstl.results"},
    "hstl.importing": SOLVING | {"hstl.results", "hstl.solving"},
    "hstl.engines": SOLVING,
    "hstl.studies": BELOW | {"hstl.algorithms"},
    "hstl.cli": CORE,
    "hstl.runners": CORE,
    "hstl.runners.plugins": CORE,
    "hstl.runners.planning": CORE | {"hstl.runners.plugins"},
    "hstl.runners.execution": CORE | {"hstl.runners.plugins", "hstl.runners.planning"},
    "hstl.runners.tuning": CORE | {"hstl.runners.plugins", "hstl.runners.planning", "hstl.runners.execution"},
    "hstl.runners.cluster": CORE | {"hstl.runners.planning", "hstl.runners.execution"},
    "hstl.analysis": CORE,
    "hstl.analysis.data": ANALYSIS_BASICS,
    "hstl.analysis.statistics": ANALYSIS_BASICS | {"hstl.analysis.data", "hstl.analysis.curve"},
    "hstl.analysis.studies": ANALYSIS_BASICS
    | {"hstl.analysis.data", "hstl.analysis.curve", "hstl.analysis.statistics"},
}
HOMES = {
    "ray": r"hstl\.runners\.cluster\.",
    "hydra": r"hstl\.runners\.planning\.(config|overrides|yaml_files)",
    "omegaconf": r"hstl\.runners\.planning\.(config|interpolation|yaml_files)",
    "pydoe": r"hstl\.studies\.methods\.taguchi",
    "optuna": r"hstl\.runners\.tuning\.race",
    "numba": r"hstl\.(compiler|engines\.compiled)\.",
    "matplotlib": r"hstl\.analysis\.(report\.|api)",
    "pandas": r"hstl\.analysis\.",
}


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "hstl" else ("hstl", *parts)).removesuffix(".__init__")


FILES = {
    module_name(file): file for folder in ("hstl", "runners", "analysis") for file in (ROOT / folder).rglob("*.py")
}
TREES = {module: ast.parse(file.read_text()) for module, file in FILES.items()}


def imports(module):
    """Also those inside functions, and those only for type checkers."""
    package = module if FILES[module].name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (name if (name := f"{source}.{alias.name}") in FILES else source for alias in node.names)


IMPORTS = {module: set(imports(module)) for module in FILES}
EVERYTHING = [(module, name) for module, names in IMPORTS.items() for name in names]


def is_within(module, package):
    return module == package or (package != "hstl" and module.startswith(f"{package}."))


@pytest.mark.parametrize("part", ALLOWED)
def test_parts_import_only_what_is_below_them(part):
    ours = {name for module, name in EVERYTHING if is_within(module, part) and name in FILES}
    assert ours and not {name for name in ours if not any(is_within(name, each) for each in {part, *ALLOWED[part]})}


def test_the_key_of_the_kernels_covers_all_that_the_engines_may_import():
    reachable = {file for module, file in FILES.items() if any(is_within(module, each) for each in SOLVING)}
    assert reachable <= set(map(Path, our_sources.source_files()))


def test_only_the_report_after_a_sweep_reaches_the_analysis_by_a_string():
    strings = [
        (module, node.value)
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant)
    ]
    found = {
        module
        for module, text in strings
        if module.startswith("hstl.runners") and str(text).startswith("hstl.analysis")
    }
    assert found and found <= {"hstl.runners.commands", "hstl.runners.api"}


def test_no_import_goes_in_a_circle():
    # `hstl` itself only names the public API, and imports each name when it is first used.
    graph = {module: names & FILES.keys() for module, names in IMPORTS.items() if module != "hstl"}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_private_names_stay_in_their_module():
    of_named_tuples = {"_replace", "_asdict", "_make", "_fields"}
    listed = re.findall(r"`(_\w+)`", (ROOT / "docs/architecture.md").read_text().partition("## Private parts")[2])
    of_others = {*listed, "_exit", "_thread", "_fields_"}  # The standard library documents the last three.
    strays = []
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        defined = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        for node in nodes:
            if isinstance(getattr(node, "ctx", None), ast.Store):
                defined.add(getattr(node, "attr", None) or getattr(node, "id", None))
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        used |= {node.name for node in nodes if isinstance(node, ast.alias)}
        for kind in (node for node in nodes if isinstance(node, ast.ClassDef) and node.bases):
            # These set an attribute of a base, which may be another library's.
            names = {ast.unparse(node.targets[0]) for node in kind.body if isinstance(node, ast.Assign)}
            strays += [(module, name) for name in names - used - of_others - {"_version"} if re.match(r"_[^_]", name)]
        used |= {part for name in IMPORTS[module] for part in name.split(".")}
        strays += [(module, name) for name in used - defined - of_named_tuples - of_others if re.match(r"_[^_]", name)]
    assert strays == []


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


def test_no_search_or_solver_can_read_a_best_known_value():
    searching = ("hstl.algorithms", "hstl.engines", "hstl.evaluation", "hstl.exact", "hstl.kinds", "hstl.solving")
    for module in (each for each in FILES if each.startswith(searching)):
        assert not IMPORTS[module] & {"hstl.results.literature", "hstl.results.reference"}, module
        assert "best_known" not in FILES[module].read_text(), module
