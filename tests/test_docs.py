"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from hstl.runners.planning.config import PACKAGED, read_yaml
from support import ROOT, sweep

import hstl

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@each_page
def test_examples_run(page, cli):
    """Sweeps on the command line are dry runs. A YAML block whose first line names a file is written there."""
    shutil.copytree(ROOT / "examples", "examples")
    for text in blocks(page, "yaml"):
        file = Path(re.match(r"# (\S+\.yaml)", text)[1])
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    if re.search(r"(status|report) results/|analyze\(", page.read_text()):
        for name in ("quick", "paper"):
            sweep(algorithms=["hs", "hstl"], problems=["kp1"], budget=50, seeds=3, out=f"results/{name}")

    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True) or [""]
        if program == "hstl":
            status, _, errors = cli(*arguments, *["dry_run=true"] * (arguments[0] in ("run", "submit")))
            assert status == 0, (line, errors)
    exec("".join(blocks(page, "python")), {"__name__": "__main__"})


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_key_and_public_name_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    config = read_yaml(PACKAGED / "base.yaml")
    keys = [f"{key}.{child}" for key, value in config.items() if isinstance(value, dict) for child in value]
    keys += [key for key, value in config.items() if not isinstance(value, dict) and key != "defaults"]
    assert [name for name in (*keys, *hstl.__all__) if not re.search(rf"`(hstl\.)?{name}\b", manual)] == []
